#include "files/series/periods.hpp"

#include <algorithm>
#include <cmath>
#include <complex>
#include <limits>
#include <numbers>
#include <optional>

#include "core/units.hpp"
#include "files/names.hpp"

namespace sdgle::files {
namespace {

constexpr double kRadians = 2 * std::numbers::pi;
constexpr double kDegrees = 360;

bool same_period(double a, double b) { return std::abs(a - b) <= 1e-3 * std::max(a, b); }

std::string period_text(double period) {
  return period == 0 ? "none" : std::abs(period - kRadians) < 1e-9 ? "2pi" : fmt::format("{:.6g}", period);
}

struct Extent {
  double lowest = std::numeric_limits<double>::max();
  double highest = std::numeric_limits<double>::lowest();
  double longest_step = 0;

  [[nodiscard]] double span() const { return highest - lowest; }

  // Printing rounds π up to 3.142.
  [[nodiscard]] bool within(double lower, double period) const {
    return lowest >= lower - 1e-3 * period && highest <= lower + 1.001 * period;
  }
  [[nodiscard]] bool within_a_turn(double period) const { return within(-period / 2, period) || within(0, period); }
};

Extent measure_extent(const Series& series) {
  Extent extent;
  for (const Stretch& stretch : series) {
    const Values& q = *stretch.positions;
    double previous = q[stretch.rows.first];
    for (std::size_t row = stretch.rows.first; row < stretch.rows.end(); ++row) {
      const double value = q[row];
      extent.lowest = std::min(extent.lowest, value);
      extent.highest = std::max(extent.highest, value);
      extent.longest_step = std::max(extent.longest_step, std::abs(value - previous));
      previous = value;
    }
  }
  return extent;
}

// Values that leave at one end of their range and come back at the other.
struct Wrap {
  double period = 0;
  double error = 0;
  bool is_angle = false;
  bool certain = false;  // Frames far apart also jump between two distant wells.
};

// Whether, of the frames within a usual step of the upper end, a fair share is followed by one at the lower.
// One or two may be leaps between distant wells.
bool often_wraps(const Series& series, const Extent& extent, double step) {
  std::size_t near = 0;
  std::size_t across = 0;
  for (const Stretch& stretch : series) {
    const Values& q = *stretch.positions;
    for (std::size_t row = stretch.rows.first + 1; row < stretch.rows.end(); ++row) {
      if (q[row - 1] < extent.highest - step) continue;
      ++near;
      across += q[row] < extent.lowest + extent.span() / 4;
    }
  }
  return across >= 3 && 10 * across >= near;
}

std::optional<Wrap> detect_wrap(const Series& series, const Extent& extent) {
  if (extent.longest_step <= 0.75 * extent.span()) return std::nullopt;
  for (const double turn : {kRadians, kDegrees}) {
    if (!extent.within_a_turn(turn) || extent.longest_step < 0.9 * turn) continue;
    const double reach = 4 * measure_motion(series, {.period = turn}).mean_step + 1e-3 * turn;
    if (turn - extent.longest_step < reach) return Wrap{turn, 0, true, true};
  }
  const Motion motion = measure_motion(series, {.period = extent.span()});
  const double reach = 4 * motion.mean_step;
  if (motion.steps < 20 || reach > extent.span() / 5 || extent.span() - extent.longest_step >= reach)
    return std::nullopt;
  // Coarse frames of a CV that wraps cross its ends about as often as they come near them.
  if (!motion.smooth() && !often_wraps(series, extent, motion.mean_step)) return std::nullopt;
  return Wrap{extent.span(), reach, false, motion.smooth()};
}

// Degrees that are wrapped as if they were radians spread evenly round the circle.
bool fills_circle_evenly(const Series& series) {
  std::complex<double> first;
  std::complex<double> second;
  double count = 0;
  for (const Stretch& stretch : thinned(series, 100'000)) {
    for (std::size_t row = stretch.rows.first; row < stretch.rows.end(); ++row, ++count) {
      const std::complex<double> point = std::polar(1.0, (*stretch.positions)[row]);
      first += point;
      second += point * point;
    }
  }
  return std::max(std::abs(first), std::abs(second)) < 0.05 * count + 3 * std::sqrt(count);
}

// What the headers say: the name, the unit, and the period if they declare it or the unit is an angle's.
Variable declared_variable(const std::vector<Source>& sources, std::size_t cv, Findings& findings) {
  Variable variable;
  for (const Source& source : sources) {
    const Column& column = source.table->columns[source.positions[cv]];
    const double period = column.period > 0 || column.unit_is_guess ? column.period : full_turn_in(column.unit);
    if (variable.name.empty()) variable.name = column.unit.empty() ? column.name : split_unit(column.name).name;
    if (variable.periodic() && period > 0 && !same_period(period, variable.period)) {
      findings.refuse("{} has the period {} in {}, but {} before that", variable.name, period_text(period),
                      source.table->file, period_text(variable.period));
    } else if (!variable.unit.empty() && !column.unit.empty() &&
               usual_spelling(column.unit) != usual_spelling(variable.unit) && period == 0) {
      findings.refuse("{} is in {} in {}, but in {} before that", variable.name, column.unit, source.table->file,
                      variable.unit);
    }
    if (variable.unit.empty()) variable.unit = column.unit;
    if (variable.periodic() || period == 0) continue;
    variable.period = period;
    variable.spelt_range = column.spelt_range;
    variable.lower = column.lower;
    variable.upper = column.lower + column.period;
  }
  return variable;
}

std::optional<double> requested_period(const ReadOptions& options, std::size_t cv, std::size_t count) {
  if (options.periods.size() == 1) return options.periods[0];
  if (options.periods.size() == count) return options.periods[cv];
  return options.like.size() == count ? std::optional(options.like[cv].period) : std::nullopt;
}

void check_against_values(const Variable& variable, const Series& series, const Extent& extent, Findings& findings) {
  const std::string range = fmt::format("{} runs from {:.6g} to {:.6g}", variable.name, extent.lowest, extent.highest);
  const bool radians = same_period(variable.period, kRadians);
  const double farthest = std::max(std::abs(extent.lowest), std::abs(extent.highest));
  if (farthest > 1e7 * variable.period || std::abs(variable.lower) > 1e4 * variable.period) {
    findings.refuse("{}, too far from 0 to be wrapped precisely by its period {}", range, period_text(variable.period));
  } else if (same_period(variable.period, kDegrees) && full_turn_in(variable.unit) == 0 &&
             extent.within_a_turn(kRadians)) {
    findings.refuse("{}, like radians, but its period is 360: give --period 2pi, or none", range);
  } else if (radians && extent.span() > 2 * kRadians && extent.within(-kDegrees, 2 * kDegrees) &&
             fills_circle_evenly(series)) {
    findings.refuse("{}, like degrees, but its period is 2pi: give --period 360, or wrap it if it is in radians",
                    range);
  } else if (full_turn_in(variable.unit) == 0 &&
             (extent.span() > 1.01 * variable.period || (radians && !extent.within(-kRadians, 2 * kRadians)))) {
    findings.doubt("{}, and is wrapped by its period {}{}", range, period_text(variable.period),
                   radians ? "; if these are degrees, give --period 360" : "");
  }
}

// One file in radians among others in degrees hides in their common range.
void check_each_file(const Variable& variable, const std::vector<Source>& sources, std::size_t cv, Findings& findings) {
  if (sources.size() < 2 || !same_period(variable.period, kDegrees)) return;
  for (const Source& source : sources) {
    const Table& table = *source.table;
    if (table.rows < 100 || full_turn_in(table.columns[source.positions[cv]].unit) > 0) continue;
    if (!measure_extent(series_of({source}, cv)).within_a_turn(kRadians)) continue;
    findings.refuse("{} has the period 360, but in {} it looks like radians: convert that file", variable.name,
                    table.file);
  }
}

void check_against_wrap(const Variable& variable, const Wrap& wrap, Findings& findings) {
  if (variable.periodic() && wrap.period > variable.period / 2 &&
      std::abs(std::remainder(wrap.period, variable.period)) <= 0.01 * variable.period + wrap.error) {
    return;
  }
  const char* const unit = !wrap.is_angle ? "" : wrap.period == kDegrees ? " in degrees" : " in radians";
  const std::string message = fmt::format(
      "{} jumps across its whole range, like a periodic CV{} that wraps, but its period is {}: give --period "
      "with {}{} for it{}",
      variable.name, unit, period_text(variable.period), wrap.is_angle ? "" : "the exact period, near ",
      period_text(wrap.period),
      wrap.is_angle ? "" : "; or, if these are jumps by a box length, unwrap the trajectory (gmx trjconv -pbc nojump)");
  wrap.certain ? findings.refuse("{}", message) : findings.doubt("{}, if it is one", message);
}

}  // namespace

Variable describe_variable(const std::vector<Source>& sources, std::size_t cv, const ReadOptions& options,
                           Findings& findings) {
  const Series series = series_of(sources, cv);
  const Extent extent = measure_extent(series);
  const std::optional<Wrap> wrap = detect_wrap(series, extent);
  const std::size_t count = sources.front().positions.size();
  Variable variable = declared_variable(sources, cv, findings);

  if (const std::optional<double> requested = requested_period(options, cv, count)) {
    if (variable.periodic() && *requested > 0 && !same_period(*requested, variable.period)) {
      findings.refuse("the period of {} is to be {}, but the file says {}{}", variable.name, period_text(*requested),
                      period_text(variable.period),
                      variable.unit.empty() ? "" : " (its unit is " + variable.unit + ")");
    } else if (*requested == 0 && variable.upper > variable.lower) {
      findings.doubt("{} is taken as not periodic, though the file gives it a period", variable.name);
    }
    variable.period = *requested;
  } else if (!variable.periodic() && wrap && wrap->is_angle) {
    variable.period = wrap->period;
    findings.doubt("{} wraps like an angle in {}, though no period is declared: it is taken as periodic (--period {})",
                   variable.name, wrap->period == kDegrees ? "degrees" : "radians", period_text(wrap->period));
  }
  if (wrap) check_against_wrap(variable, *wrap, findings);
  if (!variable.periodic()) {
    variable.lower = extent.lowest;
    variable.upper = extent.highest;
    return variable;
  }
  check_against_values(variable, series, extent, findings);
  check_each_file(variable, sources, cv, findings);
  const double period = variable.period;
  if (options.like.size() == count && same_period(options.like[cv].period, period)) {
    variable.lower = options.like[cv].lower;
    variable.spelt_range = options.like[cv].spelt_range;
  } else if (variable.upper == variable.lower) {
    variable.lower = extent.within(0, period) && !extent.within(-period / 2, period) ? 0 : -period / 2;
  }
  variable.upper = variable.lower + period;
  return variable;
}

}  // namespace sdgle::files
