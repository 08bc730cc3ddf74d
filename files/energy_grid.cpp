#include "files/energy_grid.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <map>
#include <optional>
#include <set>

#include "core/error.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "files/formats/header.hpp"
#include "files/names.hpp"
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
std::vector<double> periods_of_plumed(std::span<const TypedRow> rows, const std::string& file) {
  std::vector<double> periods;
  std::vector<std::string> fields;
  std::map<std::string, std::string> settings;
  for (const TypedRow& row : rows) {
    const std::vector<std::string>& words = row.comment;
    if (words.size() < 4 || words[0] != "!") continue;
    if (words[1] == "FIELDS") fields.assign(words.begin() + 2, words.end());
    if (words[1] == "SET") settings[words[2]] = words[3];
  }
  if (!fields.empty() && fields[0] == "time")
    fail("{} is a time series, not a grid: make one with plumed sum_hills", file);
  while (periods.size() < fields.size() && settings.contains("min_" + fields[periods.size()])) {
    const std::string& name = fields[periods.size()];
    const double span =
        parse_with_pi(settings["max_" + name]).value_or(0) - parse_with_pi(settings["min_" + name]).value_or(0);
    periods.push_back(settings["periodic_" + name] == "true" ? span : 0);
  }
  if (!periods.empty() && periods.size() < fields.size() && fields[periods.size()].ends_with("bias")) {
    fail("{} holds a bias, {}, and not a free energy: make one with plumed sum_hills", file, fields[periods.size()]);
  }
  return periods;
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

bool holds_numbers(const TypedRow& row) { return !row.words.empty() && row.words[0] != "&"; }

// A file holds several grids where an &, or the header of PLUMED or Colvars, comes between its numbers.
std::vector<std::span<const TypedRow>> grids_in(std::span<const TypedRow> rows) {
  std::vector<std::span<const TypedRow>> grids;
  std::size_t first = 0;
  bool has_numbers = false;
  for (std::size_t at = 0; at <= rows.size(); ++at) {
    const auto begins_grid = [&](const TypedRow& row) {
      return (row.comment.size() > 1 && row.comment[1] == "FIELDS") || !periods_of_colvars(rows.subspan(at)).empty() ||
             trimmed(row.text) == "&";
    };
    if (has_numbers && (at == rows.size() || (!holds_numbers(rows[at]) && begins_grid(rows[at])))) {
      grids.push_back(rows.subspan(first, at - first));
      first = at;
      has_numbers = false;
    }
    has_numbers = has_numbers || (at < rows.size() && holds_numbers(rows[at]));
  }
  return grids;
}

bool is_plain_heading(const std::string& line) {
  return line.find_first_of("#@") != 0 && line.find_first_of(",;\t") != std::string::npos;
}

std::vector<std::string> lines_above_numbers(std::span<const TypedRow> rows) {
  std::vector<std::string> lines;
  for (std::size_t at = 0; !holds_numbers(rows[at]); ++at) lines.emplace_back(trimmed(rows[at].text));
  // A line of names is the last, whatever remarks follow it.
  while (std::ranges::any_of(lines, is_plain_heading) && !is_plain_heading(lines.back()) &&
         lines.back().starts_with('#'))
    lines.pop_back();
  return lines;
}

// The names and the units, as a trajectory's header would give them.
files::Table heading_of(std::span<const std::string> header, std::size_t columns, const std::string& file) {
  std::string row;
  const char mark =
      !header.empty() && is_plain_heading(header.back()) ? header.back()[header.back().find_first_of(",;\t")] : ' ';
  for (std::size_t column = 0; column < columns; ++column) row += column == 0 ? "0.5" : fmt::format("{}0.5", mark);
  const std::string_view view = row;
  try {
    return files::read_layout(header, {&view, 1}, file).table;
  } catch (const Error&) {
    // Some scripts name more columns than they write.
    return files::read_layout({}, {&view, 1}, file).table;
  }
}

bool is_full_turn(double period) {
  return std::ranges::any_of(std::array{"rad", "deg"},
                             [&](const char* unit) { return std::abs(period / files::full_turn_in(unit) - 1) < 1e-3; });
}

// gmx wham leaves 0 in an empty bin, and then shifts all bins alike. So a run of equal values that stands off from its
// neighbours is a mark, and no value. Returns how many there were.
std::size_t blank_empty_bins(std::vector<double>& values, bool is_gmx_wham) {
  std::vector<double> steps;
  for (std::size_t k = 1; k < values.size(); ++k) {
    if (values[k] != values[k - 1] && std::isfinite(values[k] - values[k - 1]))
      steps.push_back(std::abs(values[k] - values[k - 1]));
  }
  const double usual = files::median_of(steps);
  const std::vector<double> given = values;
  const auto count = std::ssize(given);
  std::map<double, int> recurrences;
  for (const double value : given) ++recurrences[value];
  std::size_t blanked = 0;
  for (std::ptrdiff_t first = 0, end = 0; first < count; first = end) {
    while (end < count && given[end] == given[first]) ++end;
    const auto stands_off = [&](std::ptrdiff_t next, std::ptrdiff_t beyond) {
      if (beyond < 0 || beyond >= count || !std::isfinite(given[next])) return false;
      const double local = is_gmx_wham && end - first > 1 ? 0 : std::abs(given[beyond] - given[next]);
      return std::abs(given[next] - given[first]) > 4 * std::max(usual, local);
    };
    const bool before = stands_off(first - 1, first - 2);
    const bool after = stands_off(end, end + 1);
    const bool is_zero = given[first] == 0;
    const bool is_mark = end - first > 1
                             ? before || after || (is_gmx_wham && is_zero)
                             : (is_zero || is_gmx_wham) && (before || first == 0) && (after || end == count);
    // Seven digits agree twice in a profile that was made symmetric, but not thrice.
    const bool recurs = is_gmx_wham && recurrences[given[first]] >= 3;
    if (!(is_mark || recurs) || !std::isfinite(given[first])) continue;
    std::fill(values.begin() + first, values.begin() + end, HUGE_VAL);
    blanked += end - first;
  }
  return blanked;
}

}  // namespace

EnergyGrid::EnergyGrid(const std::filesystem::path& path) : file_(path.string()) {
  const std::vector<TypedRow> all = files::read_typed_rows(path);
  if (all.empty()) fail("{} is empty", file_);
  const std::vector<std::span<const TypedRow>> grids = grids_in(all);
  if (grids.empty()) fail("{} has 0 points, too few for a free energy", file_);
  for (const std::span<const TypedRow> grid : grids) sizes_.push_back(std::ranges::count_if(grid, holds_numbers));
  const std::span<const TypedRow> rows = grids.back();
  periods_ = periods_of_plumed(rows, file_);
  is_plumed_ = !periods_.empty();
  if (!is_plumed_) periods_ = periods_of_colvars(rows);
  for (const TypedRow& row : rows) {
    if (!holds_numbers(row)) continue;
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
  // The labels of an .xvg stand above its first set.
  const std::vector<std::string> header = lines_above_numbers(is_plumed_ ? rows : grids.front());
  const files::Table heading = heading_of(header, rows_[0].size(), file_);
  for (const files::Column& column : heading.columns) {
    names_.push_back(column.name == fmt::format("col{}", names_.size()) ? "" : files::split_unit(column.name).name);
    units_.push_back(column.unit);
  }
  remarked_unit_ = files::unit_in_remarks(header, Dimension::kEnergy);
  is_gmx_wham_ = std::ranges::any_of(header, [](const std::string& line) {
    return line.starts_with('@') && lower_case(line).find("umbrella potential") != std::string::npos;
  });
}

void EnergyGrid::advise(ReadOptions& options) const {
  if (!options.periods.empty() || periods_.empty() || periods_[0] == 0) return;
  // OPES's tools call a CV periodic whatever part of its period they cover.
  if (is_plumed_ && !is_full_turn(periods_[0])) return;
  if (std::ranges::min(periods_) == std::ranges::max(periods_)) options.periods = {periods_[0]};
}

// For each CV, its column: that of its name, or else the first that is left.
std::vector<std::size_t> EnergyGrid::axes_of(const Space& space, Summary& summary) const {
  const std::size_t m = space.size();
  std::vector<std::size_t> axes(m, m);
  for (std::size_t cv = 0; cv < m; ++cv) {
    for (std::size_t axis = 0; axis < m; ++axis) {
      if (lower_case(names_[axis]) == lower_case(space[cv].name) && std::ranges::count(axes, axis) == 0)
        axes[cv] = axis;
    }
  }
  for (std::size_t cv = 0, axis = 0; cv < m; ++cv) {
    if (axes[cv] < m) continue;
    while (std::ranges::count(axes, axis) > 0) ++axis;
    axes[cv] = axis;
    if (names_[axis].empty()) continue;
    // PLUMED has one name for a CV in all its files.
    (is_plumed_ && !space[cv].name.starts_with("col") ? summary.doubts : summary.notes)
        .push_back(fmt::format("{}: its axis {} has the name of no CV, and is taken to be {}", file_, names_[axis],
                               space[cv].name));
  }
  return axes;
}

double EnergyGrid::factor_of_axis(std::size_t axis, const Variable& variable, Summary& summary) const {
  const double period = periods_.empty() ? 0 : periods_[axis];
  const auto unit_of = [](const std::string& declared, double its_period) -> std::string {
    if (!declared.empty() || !is_full_turn(its_period)) return declared;
    return its_period > 100 ? "deg" : "rad";
  };
  const std::string from = unit_of(units_[axis], period);
  const std::string to = unit_of(variable.unit, variable.period);
  double factor = conversion_factor(from, to);
  if (factor > 0 && factor != 1) {
    summary.notes.push_back(
        fmt::format("{}: its axis for {} is converted from {} to {}", file_, variable.name, from, to));
  } else if (factor == 0 && dimension_of(from) != Dimension::kUnknown &&
             dimension_of(variable.unit) != Dimension::kUnknown && !is_gmx_wham_) {
    summary.doubts.push_back(fmt::format("{}: its axis is in {}, but {} is in {}", file_, from, variable.name, to));
  }
  if (factor == 0) factor = 1;
  if (period == 0 || std::abs(factor * period - variable.period) <= 1e-3 * variable.period) return factor;
  const bool in_like_units =
      !variable.periodic() || (period < variable.period && (variable.period < 100 || period > 7));
  if (!is_plumed_ || is_full_turn(period) || !in_like_units) {
    fail("'{}' has the period {:.6g} in {}, but {:.6g} in the trajectories: check the units and --period",
         variable.name, period, file_, variable.period);
  }
  summary.notes.push_back(
      fmt::format("{}: it is taken to cover a part of the period of {}, and not to be periodic over that part", file_,
                  variable.name));
  return factor;
}

// The one after the axes, unless its name says that it is something else.
std::size_t EnergyGrid::energy_column(std::size_t axes) const {
  if (!files::has_word(names_[axes], {"p", "prob", "probability", "density", "count", "counts", "hist", "histogram"}))
    return axes;
  for (std::size_t column = axes + 1; column < names_.size(); ++column) {
    if (dimension_of(units_[column]) == Dimension::kEnergy ||
        files::has_word(names_[column], {"f", "g", "free", "pmf", "fes", "energy"}))
      return column;
  }
  fail("{} holds a density, {}, and not a free energy: give −kT times its logarithm", file_, names_[axes]);
}

SampledPotential EnergyGrid::over(const Space& space, Summary& summary) const {
  const std::size_t m = space.size();
  const std::size_t own = periods_.empty() ? leading_coordinates(rows_) : periods_.size();
  if (own != m || rows_[0].size() <= m || leading_coordinates(rows_) > m) {
    fail(
        "{} is a grid of {} in {}, but the trajectories have {}: choose the same with --columns, and keep each point "
        "once",
        file_, files::counted(own, "CV"), files::counted(rows_[0].size(), "column"), m);
  }
  if (sizes_.size() > 1) {
    // Those of a history are ever better, but those of a bootstrap are not, and the last may be cut short.
    const bool is_history = !periods_.empty() && sizes_.back() >= sizes_.front();
    (is_history ? summary.notes : summary.doubts)
        .push_back(fmt::format("{}: of its {} grids the last is used, which has {}", file_, sizes_.size(),
                               files::counted(sizes_.back(), "point")));
  }
  const std::vector<std::size_t> axes = axes_of(space, summary);
  std::vector<double> factors(m);
  for (std::size_t cv = 0; cv < m; ++cv) factors[cv] = factor_of_axis(axes[cv], space[cv], summary);
  const std::size_t energy = energy_column(m);
  std::vector<double> values(rows_.size());
  std::ranges::transform(rows_, values.begin(), [&](const std::vector<double>& row) { return row[energy]; });
  if (const std::size_t empty = m == 1 && periods_.empty() ? blank_empty_bins(values, is_gmx_wham_) : 0) {
    summary.notes.push_back(
        fmt::format("{}: the marks of empty bins, in {}, are no values", file_, files::counted(empty, "row")));
  }
  SampledPotential grid{.unit = usual_spelling(units_[energy].empty() ? remarked_unit_ : units_[energy])};
  if (dimension_of(grid.unit) == Dimension::kForce)
    fail("{} holds a force, in {}, and not a free energy: integrate it", file_, grid.unit);
  if (!grid.unit.empty()) summary.notes.push_back(fmt::format("{}: its free energy is in {}", file_, grid.unit));
  for (std::size_t row = 0; row < rows_.size(); ++row) {
    if (std::isinf(values[row]) ||
        std::ranges::any_of(std::span(rows_[row]).first(m), [](double x) { return std::isinf(x); }))
      continue;
    for (std::size_t cv = 0; cv < m; ++cv) grid.points.push_back(factors[cv] * rows_[row][axes[cv]]);
    grid.values.push_back(values[row]);
  }
  if (grid.values.size() < kFewestGridPoints) fail("{} has too few finite values for a free energy", file_);
  return grid;
}

SampledPotential EnergyGrid::over(const Space& space) const {
  Summary summary;
  SampledPotential grid = over(space, summary);
  warn_of_doubts(summary);
  return grid;
}

}  // namespace sdgle
