#include "files/read.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <set>

#include "core/driving.hpp"
#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/md_units.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "files/features/tables.hpp"
#include "files/formats/cells.hpp"
#include "files/formats/formats.hpp"
#include "files/names.hpp"
#include "files/pull_code.hpp"
#include "files/series/bias_columns.hpp"
#include "files/series/blur.hpp"
#include "files/series/checks.hpp"
#include "files/series/clock.hpp"
#include "files/series/driving_columns.hpp"
#include "files/series/drivings.hpp"
#include "files/series/equilibrium_checks.hpp"
#include "files/series/guesses.hpp"
#include "files/series/noise.hpp"
#include "files/series/periods.hpp"
#include "files/series/records.hpp"
#include "files/series/selection.hpp"
#include "files/series/timing.hpp"
#include "files/series/walkers.hpp"

namespace sdgle {
namespace files {
namespace {

// The sources point into the files' tables.
struct Reading {
  std::vector<FileTables> files;
  std::vector<Source> sources;
  Summary summary;
  bool with_velocities = true;
  std::vector<Noise> noises;  // of each CV
};

void require_sound_options(std::span<const std::filesystem::path> paths, const ReadOptions& options) {
  if (paths.empty()) fail<UsageError>("name at least one trajectory file");
  if (options.columns.size() > limits::kVariables) {
    fail<UsageError>("--columns names {} CVs, beyond the limit of {}", options.columns.size(), limits::kVariables);
  }
  const auto is_sound = [](double value) { return value == 0 || (value > 1e-30 && value < 1e30); };
  if (!is_sound(options.dt)) fail<UsageError>("--dt {} is no time between frames: give a positive number", options.dt);
  if (options.ignores_time && options.dt == 0) fail<UsageError>("--ignore-time needs --dt, the time between frames");
  require_one_each("--pull", options.pulls.size(), paths.size());
  if (options.stride == 0) fail<UsageError>("--stride must be at least 1");
  if (!is_sound(options.skip)) fail<UsageError>("--skip {} is no length of time: give a positive number", options.skip);
  for (const double period : options.periods) {
    if (!is_sound(period)) fail<UsageError>("--period {} is no period: give a positive number, or none", period);
  }
}

void load_files(std::span<const std::filesystem::path> paths, const ReadOptions& options, Reading& reading,
                Findings& findings) {
  std::set<std::filesystem::path> seen;
  for (const std::filesystem::path& path : paths) {
    FileTables& tables = reading.files.emplace_back(read_tables(path, options, findings));
    std::error_code ignored;
    if (const auto real = std::filesystem::canonical(path, ignored); !real.empty() && !seen.insert(real).second) {
      findings.doubt("{} is given more than once, and so counts twice", tables.front().file);
    }
    FileSummary& file = reading.summary.files.emplace_back(FileSummary{tables.front().file, tables.front().format});
    for (Table& table : tables) {
      file.frames += table.rows;
      require_trajectory(table);
      check_guesses(table, findings);
      guess_clock(table, options.dt > 0, findings);
      if (!options.pulls.empty()) {
        const std::filesystem::path& mdp = options.pulls[(reading.files.size() - 1) % options.pulls.size()];
        add_pull_columns(table, Mdp(read_text_file(mdp), mdp.string()), findings);
      }
      if (options.ignores_time) ignore_clocks(table);
      Findings unheeded;
      separate_walkers(table, options.series.empty() ? findings : unheeded);
      find_runs(table, findings);
      if (!options.series.empty()) choose_series(table, options.series);
    }
    check_overlaps(tables, findings);
    for (Table& table : tables) {
      for (Column& column : table.columns) {
        if (column.role == Role::kStep || (column.is_clock() && options.hills.empty())) column.values = Values();
      }
    }
  }
}

std::string use_of(const Source& source, std::size_t index, const Space& space) {
  for (std::size_t cv = 0; cv < source.positions.size(); ++cv) {
    if (source.positions[cv] == index) return "CV";
    if (!source.velocities.empty() && source.velocities[cv] == index) return "velocity of " + space[cv].name;
  }
  switch (source.table->columns[index].role) {
    case Role::kRestraint:
      return "restraint";
    case Role::kBias:
      return "bias";
    case Role::kBiasForce:
      return "force of a bias";
    case Role::kBookkeeping:
      return "record of a bias";
    case Role::kForce:
      return "force, not used";
    case Role::kDriving:
      return source.driving.any() || !source.drivings.empty() ? "of a bias that changes" : "not used";
    case Role::kText:
      return "text";
    case Role::kWalker:
      return "walker";
    default:
      return "not used";
  }
}

// Those of the first file, under any of its headers; first under those that are used.
void list_columns(Reading& reading) {
  std::set<std::string> seen;
  std::vector<Source> sources = reading.sources;
  std::erase_if(sources, [](const Source& source) { return source.file > 0; });
  for (Table& table : reading.files.front()) sources.push_back({&table});
  for (const Source& source : sources) {
    const Table& table = *source.table;
    for (std::size_t index = 0; index < table.columns.size(); ++index) {
      const Column& column = table.columns[index];
      const bool is_filler = column.role == Role::kText && column.name == fmt::format("col{}", index);
      if (column.is_clock() || is_filler) continue;
      if (!seen.insert(column.name).second) continue;
      reading.summary.columns.push_back({column.name, index, use_of(source, index, reading.summary.space)});
    }
  }
}

// The frames that finite differences cannot reach, at each end of a run.
std::size_t margin_of(const Source& source, const Reading& reading) {
  return reading.with_velocities && source.velocities.empty() ? 2 : 0;
}

void skip_starts(Reading& reading, double time) {
  if (time == 0 || reading.summary.dt == 0) return;
  const double rows = std::min(std::ceil(time / reading.summary.dt * (1 - 1e-6)), 1e18);
  std::size_t longest = 0;
  for (const Source& source : reading.sources) {
    for (const Run& run : source.table->runs) longest = std::max(longest, run.count);
    keep_rows(source, static_cast<std::size_t>(rows), 1);
  }
  std::erase_if(reading.sources, [](const Source& source) { return source.table->runs.empty(); });
  if (reading.sources.empty()) {
    fail<UsageError>("--skip {:g} leaves no frames: the longest run lasts {:g}", time,
                     static_cast<double>(longest) * reading.summary.dt);
  }
}

void count_frames(Reading& reading, Findings& findings) {
  Summary& summary = reading.summary;
  std::size_t unusable = 0;
  for (const Source& source : reading.sources) {
    summary.frames += source.table->rows;
    summary.segments += source.table->runs.size();
    for (const Run& run : source.table->runs) unusable += run.count <= 2 * margin_of(source, reading) ? run.count : 0;
  }
  if (unusable == summary.frames) {
    findings.refuse("there are too few frames: velocities need 5 in a row, and there {} {} in {}",
                    summary.frames == 1 ? "is" : "are", summary.frames, counted(summary.segments, "segment"));
  } else if (unusable > summary.frames / 100) {
    findings.doubt("{} of {} frames are in segments too short for velocities, and are left out", unusable,
                   summary.frames);
  }
}

void describe_space(Reading& reading, const ReadOptions& options, Findings& findings) {
  const std::vector<Source>& sources = reading.sources;
  const Source& first = sources.front();
  Summary& summary = reading.summary;
  const std::size_t count = first.positions.size();
  for (const std::size_t index : first.velocities) summary.velocities.push_back(first.table->columns[index].name);
  if (options.periods.size() > 1 && options.periods.size() != count) {
    std::vector<std::string> names;
    for (const std::size_t index : first.positions) names.push_back(first.table->columns[index].name);
    fail<UsageError>("--period has {} values for {} ({}): give one for each, or choose the CVs with --columns",
                     options.periods.size(), counted(count, "CV"), listed(names));
  }
  if (count > limits::kVariables) {
    findings.refuse(
        "{} columns could be CVs, beyond the limit of {}: choose with --columns, or fit with --learn-cvs auto", count,
        limits::kVariables);
  }
  for (std::size_t cv = 0; cv < count && count <= limits::kVariables; ++cv) cut_at_marks(sources, cv, findings);
  std::erase_if(reading.sources, [](const Source& source) { return source.table->runs.empty(); });
  for (std::size_t cv = 0; cv < count; ++cv) {
    summary.space.push_back(describe_variable(sources, cv, options, findings));
    if (count > limits::kVariables) continue;
    if (!options.is_record) check_smoothing(sources, cv, summary.space[cv], options.stride, findings);
    cut_at_exchanges(sources, cv, summary.space[cv], findings);
    cut_at_leaps(sources, cv, summary.space[cv], findings);
  }
  if (count > limits::kVariables) return;
  drop_repeated_frames(sources, summary.space, findings);
  for (const Source& source : sources) cut_at_stills(source, summary.space, findings);
  find_driving(reading.sources, summary.space, !options.hills.empty(), findings);
  summary.has_unknown_bias = !account_for_biases(reading.sources, summary.space, findings);
}

std::string energy_unit_of(const Source& source) {
  return source.bias_energies.empty() ? "" : usual_spelling(source.table->columns[source.bias_energies[0]].unit);
}

// Returns why the velocities cannot be used, if so.
std::string check_noise(const Series& series, const Variable& variable, Noise& noise) {
  Series without = series;
  std::erase_if(without, [](const Stretch& stretch) { return stretch.velocities != nullptr; });
  noise = measure_noise(without, variable);
  if (!noise.taps.empty()) return "";
  if (noise.deviation == 0) return coarseness_of(series, variable);
  return fmt::format("noise of {:.2g} on {} would make {:.0f} % of its mean squared velocity", noise.deviation,
                     variable.name, 100 * noise.share);
}

void check_series(Reading& reading, ReadOptions options, Findings& findings) {
  Summary& summary = reading.summary;
  if (summary.space.size() > limits::kVariables) return;
  const auto any_source = [&](const auto& test) { return std::ranges::any_of(reading.sources, test); };
  const bool driven =
      !options.hills.empty() || any_source([](const Source& source) { return !source.driving.springs.empty(); });
  const bool may_be_record =
      summary.space.size() == 1 && !options.is_record && !driven && options.biases.empty() && !summary.has_unknown_bias;
  const std::string blur = may_be_record ? sign_of_an_instrument(series_of(reading.sources, 0), summary.space[0]) : "";
  if (!blur.empty()) {
    findings.doubt(
        "{} looks like an instrument's record: {}. If it is one, give --instrument auto, or the blur is taken for the "
        "molecule's own motion",
        summary.space[0].name, blur);
  }
  const bool is_record = options.is_record || (!blur.empty() && options.accepts_coarse_frames);
  if (driven || is_record) options.needs_velocities = false;
  if (options.is_record || !options.forces.empty()) options.expects_equilibrium = false;
  if (driven || any_source([](const Source& source) { return source.driving.any(); }))
    options.expects_equilibrium = false;
  std::vector<std::size_t> usable;
  reading.noises.resize(summary.space.size());
  for (std::size_t cv = 0; cv < summary.space.size(); ++cv) {
    const Series series = series_of(reading.sources, cv);
    if (!check_positions(series, summary.space[cv], findings)) continue;
    usable.push_back(cv);
    if (options.expects_equilibrium && options.biases.empty() && options.bias_columns.empty()) {
      const auto earlier = std::ssize(findings.doubts);
      if (!summary.has_unknown_bias) check_settling(series, summary.space[cv], summary.dt, options.skip, findings);
      check_mixing(series, summary.space[cv], findings);
      summary.equilibrium_doubts.insert(summary.equilibrium_doubts.end(), findings.doubts.begin() + earlier,
                                        findings.doubts.end());
    }
    if (!options.needs_velocities) continue;
    const std::string coarseness = check_noise(series, summary.space[cv], reading.noises[cv]);
    if (options.accepts_coarse_frames && summary.positions_alone.empty()) summary.positions_alone = coarseness;
  }
  if (!options.needs_velocities)
    summary.positions_alone = driven      ? "the bias changes in time"
                              : is_record ? "an instrument's record does not show the velocities"
                                          : "that was asked for";
  const bool all_have_columns =
      std::ranges::none_of(reading.sources, [](const Source& source) { return source.velocities.empty(); });
  reading.with_velocities = options.needs_velocities && (summary.positions_alone.empty() || all_have_columns);
  for (const std::size_t cv : usable) {
    Series series = series_of(reading.sources, cv);
    if (!summary.positions_alone.empty()) {
      // A stiff spring makes motion that is faster than the frames.
      if (reading.noises[cv].deviation > 0 && options.biases.empty())
        findings.doubt(
            "{} carries noise of {:.2g}, which a model takes for fast motion: keep fewer frames with --stride",
            summary.space[cv].name, reading.noises[cv].deviation);
      if (options.accepts_coarse_frames) check_digits(series, summary.space[cv], options.stride, findings);
      continue;
    }
    check_velocity_columns(series, summary.space[cv], summary.dt, findings);
    std::erase_if(series, [](const Stretch& stretch) { return stretch.velocities != nullptr; });
    if (const Noise& noise = reading.noises[cv]; !noise.taps.empty()) {
      findings.doubt(
          "{} carries noise of {:.2g}, as from rounded coordinates or too few digits. It makes {:.0f} % of the mean "
          "squared velocity, and is filtered out of the velocities; the fastest motions are less certain",
          summary.space[cv].name, noise.deviation, 100 * noise.share);
    } else {
      check_differences(series, summary.space[cv], findings);
    }
  }
}

Reading read_and_check(std::span<const std::filesystem::path> paths, const ReadOptions& options) {
  require_sound_options(paths, options);
  Reading reading;
  Findings findings;
  load_files(paths, options, reading, findings);
  reading.sources = select_columns(reading.files, options, findings);
  for (const Source& source : reading.sources) {
    if (!options.series.empty()) close_up(source);
  }
  for (const Source& source : reading.sources) {
    if (options.is_record) cut_at_missing_values(source, findings);
  }
  bring_to_common_units(reading.sources, options, findings);
  keep_one_spacing(reading.sources, options.dt, findings);
  const Timing timing = common_timing(reading.sources, options.dt, findings);
  reading.summary.dt = timing.dt;
  reading.summary.time_unit = timing.unit;
  skip_starts(reading, options.skip);
  describe_space(reading, options, findings);
  // After the leaps are found, which only the closest frames show.
  for (const Source& source : reading.sources) keep_rows(source, 0, options.stride);
  reading.summary.dt *= static_cast<double>(options.stride);
  check_series(reading, options, findings);
  count_frames(reading, findings);
  if (findings.obstacles.empty()) {
    record_drivings(
        reading.sources, reading.summary.space, reading.summary.dt, options,
        [&](const Source& source) { return margin_of(source, reading); }, findings);
  }
  list_columns(reading);
  reading.summary.energy_unit = energy_unit_of(reading.sources.front());
  if (reading.summary.energy_unit.empty() && reading.sources.front().table->format == kPlumedFormat)
    reading.summary.energy_unit = md_units::kEnergy;
  reading.summary.notes = std::move(findings.notes);
  reading.summary.doubts = std::move(findings.doubts);
  reading.summary.obstacles = std::move(findings.obstacles);
  return reading;
}

void append_variable(const Stretch& stretch, const Variable& variable, double dt, bool needs_velocities,
                     Segment& segment) {
  const Values& q = *stretch.positions;
  for (std::size_t row = stretch.rows.first; row < stretch.rows.end(); ++row) {
    auto position = static_cast<float>(variable.wrap(q[row]));
    // Rounding to single precision may cross either end of the period.
    if (variable.periodic() && position >= variable.upper) position = std::nextafter(position, -INFINITY);
    if (variable.periodic() && position < variable.lower) position = std::nextafter(position, INFINITY);
    segment.positions.push_back(position);
    const double velocity = !needs_velocities               ? 0
                            : stretch.velocities != nullptr ? (*stretch.velocities)[row]
                                                            : central_difference(q, variable, row, 1) / dt;
    if (!is_usable(velocity)) fail("the velocity of {} reaches {:.3g}: use other units", variable.name, velocity);
    segment.velocities.push_back(static_cast<float>(velocity));
  }
}

// The source's own bias, and what the file prints of another at a sample of its frames, unless that is 0 throughout.
SharedBias with_printed_bias(const Source& source, std::span<const Segment> segments, double dt, double skipped) {
  constexpr std::size_t kMostPrinted = 50'000;
  const std::size_t stride = 1 + source.table->rows / kMostPrinted;
  if (source.bias_energies.empty()) return source.bias;
  Bias bias = source.bias ? *source.bias : Bias{.name = source.table->file};
  bias.printed.unit = energy_unit_of(source);
  for (std::size_t run = 0; run < segments.size(); ++run) {
    for (std::size_t frame = 0; frame < segments[run].frames; frame += stride) {
      double energy = 0;
      for (const std::size_t index : source.bias_energies)
        energy += source.table->columns[index].values[source.table->runs[run].first + frame];
      bias.printed.values.push_back(energy);
      bias.printed_times.push_back(skipped + dt * (source.table->runs[run].age + static_cast<double>(frame)));
      for (std::size_t cv = 0; cv < source.positions.size(); ++cv)
        bias.printed.points.push_back(segments[run].q(cv)[frame]);
    }
  }
  const bool acts = std::ranges::any_of(bias.printed.values, [](double energy) { return energy != 0; });
  return acts ? std::make_shared<Bias>(std::move(bias)) : source.bias;
}

// A CV at a time, each freed once it is converted, so that the file's numbers and the result are never both whole.
void append_segments(const Source& source, const Reading& reading, const ReadOptions& options, Trajectories& result) {
  const std::size_t margin = margin_of(source, reading);
  const std::size_t first_segment = result.segments.size();
  std::erase_if(source.table->runs, [&](const Run& run) { return run.count <= 2 * margin; });
  for (Run& run : source.table->runs) {
    run = run.part(run.first + margin, run.end() - margin);
    Segment& segment = result.segments.emplace_back();
    segment.frames = run.count;
    segment.positions.reserve(run.count * result.space.size());
    segment.velocities.reserve(run.count * result.space.size());
  }
  for (std::size_t cv = 0; cv < result.space.size(); ++cv) {
    const Series series = series_of({source}, cv);
    for (std::size_t run = 0; run < series.size(); ++run) {
      Segment& segment = result.segments[first_segment + run];
      for (std::size_t row = series[run].rows.first - margin; row < series[run].rows.first; ++row)
        segment.before.push_back(static_cast<float>(result.space[cv].wrap((*series[run].positions)[row])));
      for (std::size_t row = series[run].rows.end(); row < series[run].rows.end() + margin; ++row)
        segment.after.push_back(static_cast<float>(result.space[cv].wrap((*series[run].positions)[row])));
      append_variable(series[run], result.space[cv], result.dt, reading.with_velocities, segment);
      if (margin > 0) filter_velocities(reading.noises[cv].taps, segment.v(cv));
    }
    source.table->columns[source.positions[cv]].values = Values();
    if (!source.velocities.empty()) source.table->columns[source.velocities[cv]].values = Values();
  }
  const std::span added = std::span(result.segments).subspan(first_segment);
  const SharedBias bias = with_printed_bias(source, added, result.dt, options.skip);
  for (Segment& segment : added) segment.bias = bias;
  for (std::size_t run = 0; run < source.drivings.size(); ++run) {
    Bias own = bias ? *bias : Bias{.name = source.table->file};
    own.driving = source.drivings[run];
    added[run].bias = std::make_shared<Bias>(std::move(own));
  }
  source.table->columns.clear();
}

// `owners` has the file of each segment. The runs of a single file may each have their own force.
void apply_forces(const std::vector<double>& forces, std::vector<std::size_t> owners, std::size_t files,
                  Trajectories& data) {
  if (data.space.size() != 1 || data.space[0].periodic() || data.biased())
    fail<UsageError>(
        "--forces takes records of one CV that is not periodic, and with no other bias: choose it with --columns");
  if (files == 1 && forces.size() == owners.size()) {
    std::iota(owners.begin(), owners.end(), 0);
  } else if (forces.size() != files) {
    fail<UsageError>("--forces has {} for {}: give one for each", counted(forces.size(), "value"),
                     counted(files, "file"));
  }
  std::map<double, SharedBias> biases;
  for (const double force : forces) {
    Bias bias{.name = fmt::format("the force {:g}", force), .is_force = true, .force = force};
    bias.set_potential(data.space,
                       [force, origin = data.space[0].lower](std::span<const double> points, std::span<double> values) {
                         for (std::size_t point = 0; point < points.size(); ++point) {
                           values[2 * point] = -force * (points[point] - origin);
                           values[2 * point + 1] = -force;
                         }
                       });
    biases[force] = std::make_shared<Bias>(std::move(bias));
  }
  for (std::size_t run = 0; run < owners.size(); ++run) data.segments[run].bias = biases[forces[owners[run]]];
}

}  // namespace

std::vector<FileTables> load_tables(std::span<const std::filesystem::path> paths, const ReadOptions& options,
                                    Summary& summary, Findings& findings) {
  ReadOptions of_any_width = options;
  of_any_width.columns.clear();
  require_sound_options(paths, of_any_width);
  Reading reading;
  load_files(paths, options, reading, findings);
  summary.files = std::move(reading.summary.files);
  return std::move(reading.files);
}

}  // namespace files

Summary inspect_trajectories(std::span<const std::filesystem::path> paths, const ReadOptions& options) {
  return files::read_and_check(paths, options).summary;
}

Trajectories read_trajectories(std::span<const std::filesystem::path> paths, const ReadOptions& options,
                               const std::function<void(const Summary&)>& on_summary) {
  const files::Reading reading = files::read_and_check(paths, options);
  const Summary& summary = reading.summary;
  if (on_summary) on_summary(summary);
  if (!summary.obstacles.empty()) {
    std::string message;
    for (const std::string& obstacle : summary.obstacles)
      message.append(message.empty() ? "" : "\n  and ").append(obstacle);
    summary.dt == 0 ? fail<UsageError>("{}", message) : fail("{}", message);
  }
  Trajectories result{summary.space, summary.dt};
  if (!reading.with_velocities) result.positions_alone = summary.positions_alone;
  std::vector<std::size_t> owners;
  for (const files::Source& source : reading.sources) {
    files::append_segments(source, reading, options, result);
    owners.resize(result.segments.size(), source.file);
  }
  result.measure_ranges();
  if (!options.forces.empty()) files::apply_forces(options.forces, owners, paths.size(), result);
  return result;
}

}  // namespace sdgle
