#include "files/series/drivings.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/units.hpp"
#include "files/hills.hpp"

namespace sdgle::files {
namespace {

// The file's own times, which may be in another unit than the frames' spacing.
class FileClock {
 public:
  FileClock(const Source& source, double dt, double skipped)
      : column_(source.table->find(Role::kTime)), dt_(dt), skipped_(skipped) {
    const Run longest = std::ranges::max(source.table->runs, {}, &Run::count);
    if (column_ != nullptr && column_->values.size() == 0) column_ = nullptr;
    if (column_ == nullptr || longest.count < 2) return;
    factor = dt * static_cast<double>(longest.count - 1) /
             (column_->values[longest.end() - 1] - column_->values[longest.first]);
  }

  [[nodiscard]] double start(const Run& run) const {
    return column_ != nullptr ? factor * column_->values[run.first] : skipped_ + dt_ * run.age;
  }

  double factor = 1;

 private:
  const Column* column_;
  double dt_;
  double skipped_;
};

Driving driving_in_columns(const Source& source, const Space& space, const Run& run) {
  const std::vector<Column>& columns = source.table->columns;
  const DrivingColumns& given = source.driving;
  Driving driving{.hills_are_missing = given.hills_are_missing};
  if (!given.unknown.empty()) driving.unknown = fmt::format("{}: {}", source.table->file, given.unknown);
  const std::size_t m = space.size();
  if (!given.springs.empty()) driving.centres = driving.stiffnesses = std::vector<float>(run.count * m);
  for (const MovingSpring& spring : given.springs) {
    const double known = conversion_factor(columns[spring.centre].unit, space[spring.cv].unit);
    const double factor = known != 0 ? known : 1;
    for (std::size_t frame = 0, row = run.first; frame < run.count; ++frame, ++row) {
      const double k = spring.stiffness ? columns[*spring.stiffness].values[row] : spring.constant_stiffness;
      driving.centres[frame * m + spring.cv] = static_cast<float>(factor * columns[spring.centre].values[row]);
      driving.stiffnesses[frame * m + spring.cv] = static_cast<float>(k / (factor * factor));
    }
    require_numbers(*source.table, columns[spring.centre]);
    if (spring.stiffness) require_numbers(*source.table, columns[*spring.stiffness]);
    if (spring.stiffness) driving.unit = usual_spelling(columns[*spring.stiffness].unit);
  }
  for (const std::size_t index : given.energies) {
    require_numbers(*source.table, columns[index]);
    driving.printed.resize(run.count);
    for (std::size_t frame = 0; frame < run.count; ++frame)
      driving.printed[frame] += static_cast<float>(columns[index].values[run.first + frame]);
    driving.printed_name += (driving.printed_name.empty() ? "" : " + ") + columns[index].name;
    driving.unit = usual_spelling(columns[index].unit);
  }
  return driving;
}

struct DrivenRun {
  Driving driving;
  std::size_t file;
  std::size_t leg;  // the times that the clock has been set back in that file
};

// Files that share their hills are walkers, or else the legs of one run that was restarted. Of a file with fewer legs
// than its hills have, the earlier ones were overwritten.
void attach(HillsFile hills, std::span<DrivenRun> runs) {
  if (hills.deposits.list.empty() || runs.empty()) return;
  std::map<std::size_t, std::size_t> legs_in_file;
  for (const DrivenRun& run : runs) legs_in_file[run.file] = run.leg + 1;
  std::size_t all = 0;
  for (const auto& [file, legs] : legs_in_file) all += legs;
  const std::size_t count = hills.offsets.size();
  const bool in_turn = all == count && hills.deposits.walkers == 1;
  const auto record = std::make_shared<const Deposits>(std::move(hills.deposits));
  for (DrivenRun& run : runs) {
    std::size_t leg = std::max(run.leg + count, legs_in_file[run.file]) - legs_in_file[run.file];
    if (in_turn) leg = run.leg;
    for (const auto& [file, legs] : legs_in_file) leg += in_turn && file < run.file ? legs : 0;
    run.driving.deposits = record;
    run.driving.walker = static_cast<std::uint32_t>(run.file - runs[0].file);
    run.driving.start += hills.offsets[leg];
    if (leg + 1 < count) run.driving.until = hills.offsets[leg + 1] - record->pace / 2;
  }
}

}  // namespace

void require_one_each(std::string_view option, std::size_t given, std::size_t files) {
  if (given <= 1 || given == files) return;
  fail<UsageError>("{} names {} for {}: give one for each, in the same order, or one for all", option,
                   counted(given, "file"), counted(files, "trajectory file"));
}

void record_drivings(std::vector<Source>& sources, const Space& space, double dt, const ReadOptions& options,
                     const std::function<std::size_t(const Source&)>& margin, Findings& findings) {
  const auto is_driven = [&](const Source& source) { return source.driving.any() || !options.hills.empty(); };
  std::vector<DrivenRun> runs;
  std::vector<Source*> owners;
  std::map<std::size_t, double> time_factors;
  double last_time = 0;
  for (Source& source : sources) {
    if (!is_driven(source) || source.table->runs.empty()) continue;
    const FileClock clock(source, dt, options.skip);
    time_factors.try_emplace(source.file, clock.factor);
    const std::size_t dropped = margin(source);
    for (const Run& whole : source.table->runs) {
      if (whole.count <= 2 * dropped) continue;
      const Run run = whole.part(whole.first + dropped, whole.end() - dropped);
      Driving driving = driving_in_columns(source, space, run);
      driving.start = clock.start(run);
      const bool goes_on = !runs.empty() && runs.back().file == source.file;
      const std::size_t leg = !goes_on ? 0 : runs.back().leg + (driving.start < last_time - dt / 2 ? 1 : 0);
      last_time = driving.start + dt * static_cast<double>(run.count - 1);
      runs.push_back({std::move(driving), source.file, leg});
      owners.push_back(&source);
    }
  }
  std::vector<HillsFile> files;
  for (std::size_t file = 0; file < options.hills.size() && !runs.empty(); ++file) {
    const double factor = time_factors.contains(file) ? time_factors[file] : time_factors.begin()->second;
    files.push_back(read_hills(options.hills[file], space, sources.front().table->named, factor, findings));
  }
  if (files.size() > 1 && std::ranges::all_of(files, &HillsFile::is_of_one_walker)) {
    findings.note("the hills are those of {} walkers, each of which felt them all", files.size());
    files = {merged(files)};
  }
  if (files.size() > 1) require_one_each("--hills", files.size(), sources.back().file + 1);
  for (std::size_t file = 0; file < files.size(); ++file) {
    const auto from = [&](std::size_t first) { return std::ranges::lower_bound(runs, first, {}, &DrivenRun::file); };
    attach(std::move(files[file]), files.size() == 1 ? std::span(runs) : std::span(from(file), from(file + 1)));
  }
  for (std::size_t index = 0; index < runs.size(); ++index)
    owners[index]->drivings.push_back(std::make_shared<const Driving>(std::move(runs[index].driving)));
}

}  // namespace sdgle::files
