#include "files/energy_grid.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <set>

#include "core/error.hpp"
#include "core/text.hpp"
#include "files/table.hpp"
#include "files/typed_rows.hpp"

namespace sdgle {
namespace {

using files::TypedRow;

constexpr double kEmptyBin = 9'999'999;  // of wham-2d
constexpr std::size_t kFewestGridPoints = 5;

std::optional<double> grid_number(const std::string& word) {
  const std::string plain = lower_case(word.substr(word.starts_with('-') || word.starts_with('+') ? 1 : 0));
  return plain == "inf" || plain == "infinity" || plain == "nan" ? NAN : parse_with_pi(word);
}

// "#! FIELDS phi psi file.free …", and for each CV "#! SET min_phi -pi", with max_ and periodic_ alike.
void read_plumed_header(std::span<const TypedRow> rows, const std::string& file, std::vector<std::string>& names,
                        std::vector<double>& periods) {
  std::vector<std::string> fields;
  std::map<std::string, std::string> settings;
  for (const TypedRow& row : rows) {
    const std::vector<std::string>& words = row.comment;
    if (words.size() < 4 || words[0] != "!") continue;
    if (words[1] == "FIELDS" && !fields.empty())
      fail("{}, line {}: a second grid begins; keep only the last", file, row.line);
    if (words[1] == "FIELDS") fields.assign(words.begin() + 2, words.end());
    if (words[1] == "SET") settings[words[2]] = words[3];
  }
  if (!fields.empty() && fields[0] == "time")
    fail("{} is a time series, not a grid: make one with plumed sum_hills", file);
  while (names.size() < fields.size() && settings.contains("min_" + fields[names.size()])) {
    const std::string& name = fields[names.size()];
    names.push_back(name);
    const double span =
        parse_with_pi(settings["max_" + name]).value_or(0) - parse_with_pi(settings["min_" + name]).value_or(0);
    periods.push_back(settings["periodic_" + name] == "true" ? span : 0);
  }
  if (!names.empty() && names.size() < fields.size() && fields[names.size()].ends_with("bias")) {
    fail("{} holds a bias, {}, and not a free energy: make one with plumed sum_hills", file, fields[names.size()]);
  }
}

// "# 2", then for each CV "# lower width bins periodic".
std::vector<double> periods_of_colvars(std::span<const TypedRow> rows) {
  const std::optional<double> count = rows[0].comment.size() == 1 ? parse_with_pi(rows[0].comment[0]) : std::nullopt;
  std::vector<double> periods;
  for (const TypedRow& row : rows.subspan(1)) {
    if (!count || !row.words.empty() || row.comment.size() != 4) break;
    const double span = parse_with_pi(row.comment[1]).value_or(0) * parse_with_pi(row.comment[2]).value_or(0);
    periods.push_back(row.comment[3] == "1" ? span : 0);
  }
  return count == static_cast<double>(periods.size()) ? periods : std::vector<double>();
}

// The fewest leading columns in which no two rows are alike.
std::size_t leading_coordinates(const std::vector<std::vector<double>>& rows) {
  for (std::size_t count = 1;; ++count) {
    std::set<std::vector<double>> points;
    for (const std::vector<double>& row : rows)
      points.emplace(row.begin(), row.begin() + static_cast<std::ptrdiff_t>(count));
    if (points.size() == rows.size() || count == rows[0].size()) return count;
  }
}

}  // namespace

EnergyGrid::EnergyGrid(const std::filesystem::path& path) : file_(path.string()) {
  const std::vector<TypedRow> rows = files::read_typed_rows(path);
  if (rows.empty()) fail("{} is empty", file_);
  read_plumed_header(rows, file_, names_, periods_);
  if (names_.empty()) periods_ = periods_of_colvars(rows);
  for (const TypedRow& row : rows) {
    // & ends the data of an .xvg.
    if (row.words.empty() || row.words[0] == "&") continue;
    std::vector<double>& numbers = rows_.emplace_back();
    for (const std::string& word : row.words) {
      const std::optional<double> number = grid_number(word);
      if (!number) fail("{}, line {}: {} is not a number", file_, row.line, quoted_excerpt(word));
      numbers.push_back(*number);
    }
    if (numbers.size() != rows_[0].size() || numbers.size() < 2) {
      fail("{}, line {} has {}, but every line needs the same: the CVs, then the free energy", file_, row.line,
           files::counted(numbers.size(), "number"));
    }
    std::ranges::replace_if(
        numbers, [](double x) { return !(std::abs(x) < kEmptyBin); }, HUGE_VAL);
  }
  if (rows_.size() < kFewestGridPoints)
    fail("{} has {}, too few for a free energy", file_, files::counted(rows_.size(), "point"));
}

void EnergyGrid::advise(ReadOptions& options) const {
  if (!options.periods.empty() || periods_.empty() || periods_[0] == 0) return;
  if (std::ranges::min(periods_) == std::ranges::max(periods_)) options.periods = {periods_[0]};
}

SampledPotential EnergyGrid::over(const Space& space) const {
  const std::size_t m = space.size();
  const std::size_t own = periods_.empty() ? leading_coordinates(rows_) : periods_.size();
  if (own != m || rows_[0].size() <= m) {
    fail(
        "{} is a grid of {} in {}, but the trajectories have {}: choose the same with --columns, and keep each point "
        "once",
        file_, files::counted(own, "CV"), files::counted(rows_[0].size(), "column"), m);
  }
  const bool by_name = !names_.empty() && std::ranges::is_permutation(names_, space, {}, {}, &Variable::name);
  std::vector<std::size_t> columns(m);
  for (std::size_t cv = 0; cv < m; ++cv) {
    columns[cv] = by_name ? std::ranges::find(names_, space[cv].name) - names_.begin() : cv;
    const double period = periods_.empty() ? 0 : periods_[columns[cv]];
    if (period > 0 && std::abs(period - space[cv].period) > 1e-3 * period) {
      fail("'{}' has the period {:.6g} in {}, but {:.6g} in the trajectories: check the units and --period",
           space[cv].name, period, file_, space[cv].period);
    }
  }
  SampledPotential grid;
  for (const std::vector<double>& row : rows_) {
    if (std::ranges::any_of(std::span(row).first(m + 1), [](double x) { return std::isinf(x); })) continue;
    for (const std::size_t column : columns) grid.points.push_back(row[column]);
    grid.values.push_back(row[m]);
  }
  if (grid.values.size() < kFewestGridPoints) fail("{} has too few finite values for a free energy", file_);
  return grid;
}

}  // namespace sdgle
