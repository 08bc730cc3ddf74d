#include "files/series/checks.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <set>

#include "core/trajectories.hpp"
#include "files/names.hpp"
#include "files/series/clock.hpp"

namespace sdgle::files {
namespace {

// Below this two_stride_ratio(), frames do not resolve the velocity.
constexpr double kLeastStrideRatio = 0.7;
// Above these shares of steps that are zero, rounding gives a warning and a refusal.
constexpr double kDoubtfulZeros = 0.12;
constexpr double kMostZeros = 0.3;

double zero_share(const Motion& motion) {
  return motion.steps < 20 ? 0 : static_cast<double>(motion.standstills) / static_cast<double>(motion.steps);
}

// A path that the frames resolve seldom turns back from one step to the next, whatever jumps lie in it.
bool seldom_reverses(const Motion& motion) { return 7 * motion.reversals < motion.steps; }

// Whether the step to `row` dwarfs those around it. One of them may be as long: the way back from a stray value.
bool stands_out(const Values& q, const Variable& variable, Run run, std::size_t row) {
  const auto length = [&](std::size_t to) { return std::abs(variable.difference(q[to], q[to - 1])); };
  std::size_t rivals = 0;
  for (std::size_t other = std::max(row, run.first + 5) - 4; other < std::min(row + 5, run.end()); ++other) {
    rivals += other != row && 5 * length(other) > length(row);
  }
  return rivals < 2;
}

// ⟨v²⟩ from every second frame, over ⟨v²⟩ from every frame. It is 1 for frames that are close, and 1/2 for diffusion.
double two_stride_ratio(const Series& series, const Variable& variable) {
  double fine = 0;
  double coarse = 0;
  std::size_t count = 0;
  for (const Stretch& stretch : thinned(series)) {
    for (std::size_t row = stretch.rows.first + 4; row + 4 < stretch.rows.end(); ++row, ++count) {
      fine += std::pow(central_difference(*stretch.positions, variable, row, 1), 2);
      coarse += std::pow(central_difference(*stretch.positions, variable, row, 2), 2);
    }
  }
  return count >= 20 && fine > 0 ? coarse / fine : 1;
}

}  // namespace

void cut_at_leaps(const std::vector<Source>& sources, std::size_t cv, const Variable& variable, Findings& findings) {
  const Motion motion = measure_motion(series_of(sources, cv), variable);
  if (!motion.smooth()) return;
  // Ten standard deviations of a Gaussian velocity.
  const double leap = 12.5 * motion.mean_step;
  for (const Source& source : sources) {
    const Values& q = source.table->columns[source.positions[cv]].values;
    std::vector<Run> runs;
    std::size_t first_leap = 0;
    for (const Run& run : source.table->runs) {
      std::size_t first = run.first;
      for (std::size_t row = run.first + 1; row < run.end(); ++row) {
        if (std::abs(q[row] - q[row - 1]) <= leap || std::abs(variable.difference(q[row], q[row - 1])) <= leap)
          continue;
        if (!stands_out(q, variable, run, row)) continue;
        runs.push_back({first, row - first});
        first = row;
        if (first_leap == 0) first_leap = row;
      }
      runs.push_back({first, run.end() - first});
    }
    if (first_leap == 0) continue;
    findings.doubt(
        "{}: {} leaps in {}, first from {:.6g} to {:.6g} at frame {}, as where runs are joined; a new segment "
        "begins at each",
        source.table->file, variable.name, counted(runs.size() - source.table->runs.size(), "place"), q[first_leap - 1],
        q[first_leap], first_leap);
    source.table->runs = std::move(runs);
  }
}

bool check_positions(const Series& series, const Variable& variable, Findings& findings) {
  const Values& start = *series.front().positions;
  const auto varies = [&](const Stretch& stretch) {
    for (std::size_t row = stretch.rows.first; row < stretch.rows.end(); ++row) {
      if ((*stretch.positions)[row] != start[0]) return true;
    }
    return false;
  };
  if (start.size() > 1 && std::none_of(series.begin(), series.end(), varies)) {
    findings.refuse("{} is constant at {:.6g}, and so cannot be a CV: leave it out with --columns", variable.name,
                    start[0]);
    return false;
  }
  if (!variable.periodic() && start.size() >= 20 && rises_steadily(start)) {
    findings.refuse("{} rises steadily like a time, and so cannot be a CV: leave it out with --columns", variable.name);
    return false;
  }
  // Positions are kept in single precision, which has seven digits.
  if (!variable.periodic() && variable.upper > variable.lower &&
      variable.upper - variable.lower < 1e-4 * std::abs(variable.upper)) {
    findings.refuse("{} varies by only {:.3g} around {:.6g}: subtract its mean", variable.name,
                    variable.upper - variable.lower, variable.upper);
  }
  return true;
}

std::string coarseness_of(const Series& series, const Variable& variable) {
  const Agreement sums = compare_with_velocities(thinned(series), variable, std::numeric_limits<double>::max());
  if (sums.steps >= 20 && sums.lagged < kLeastPersistence * sums.speeds) {
    return fmt::format("the velocity of {} keeps a correlation of only {:.2f} from frame to frame", variable.name,
                       sums.lagged / sums.speeds);
  }
  Series without = series;
  std::erase_if(without, [](const Stretch& stretch) { return stretch.velocities != nullptr; });
  const double ratio = two_stride_ratio(without, variable);
  if (ratio >= kLeastStrideRatio || seldom_reverses(measure_motion(without, variable))) return "";
  return fmt::format(
      "the frames of {} are too coarse for velocities (every second frame gives {:.0f} % of the mean squared velocity)",
      variable.name, 100 * ratio);
}

void check_digits(const Series& series, const Variable& variable, Findings& findings) {
  const double zeros = zero_share(measure_motion(series, variable));
  const std::string cause = fmt::format(
      "{} has too few digits, or takes only a few values: {:.0f} % of its steps are zero", variable.name, 100 * zeros);
  if (zeros > kMostZeros) return findings.refuse("{}; print more digits, or keep fewer frames with --stride", cause);
  if (zeros > kDoubtfulZeros) findings.doubt("{}, which blurs its fastest motion; --stride would mend that", cause);
}

void check_differences(const Series& series, const Variable& variable, Findings& findings) {
  // Where a share z of the steps is rounded to zero, rounding adds about z² / 2 to ⟨v²⟩.
  const Motion motion = measure_motion(series, variable);
  const double zeros = zero_share(motion);
  if (zeros > kDoubtfulZeros) {
    const std::string cause =
        fmt::format("{} is printed with too few digits: {:.0f} % of its steps are zero", variable.name, 100 * zeros);
    if (zeros > kMostZeros)
      return findings.refuse(
          "{}, so its velocities would be noise; print more digits, or keep fewer frames with --stride", cause);
    findings.doubt("{}, which adds about {:.0f} % of noise to its mean squared velocity", cause, 50 * zeros * zeros);
  }
  const double ratio = two_stride_ratio(series, variable);
  const std::string evidence =
      fmt::format("every second frame gives {:.0f} % of the mean squared velocity", 100 * ratio);
  if (ratio < kLeastStrideRatio && seldom_reverses(motion)) {
    findings.refuse(
        "{} moves smoothly but for jumps that rule its velocity ({}): if they cross a periodic box, unwrap it or give "
        "--period",
        variable.name, evidence);
  } else if (ratio < kLeastStrideRatio) {
    findings.refuse(
        "the frames of {} are too coarse for velocities ({}), so the mass would be wrong: leave out "
        "--statistics velocities, write frames more often, or give --velocity-columns",
        variable.name, evidence);
  } else if (ratio < 0.9) {
    findings.doubt(
        "the frames of {} are barely close enough for velocities ({}): the mass may be some per cent too large",
        variable.name, evidence);
  }
}

void check_velocity_columns(const Series& series, const Variable& variable, double dt, Findings& findings) {
  const Agreement sums = compare_with_velocities(thinned(series), variable, std::numeric_limits<double>::max());
  if (sums.steps < 20) return;
  if (sums.speeds == 0)
    return findings.refuse("the velocity of {} is always 0: check --velocity-columns", variable.name);
  const double memory = sums.lagged / sums.speeds;
  if (memory < kLeastPersistence) {
    findings.doubt(
        "the frames of {} are too far apart to show its memory: its velocity keeps a correlation of only {:.2f} "
        "from one to the next",
        variable.name, memory);
  }
  if (memory < 0.8) return;
  // The regression of Δq on v̄ gives the time between frames.
  const double implied = sums.qv / sums.vv;
  const double error = std::sqrt(std::max(0.0, sums.qq / sums.vv - implied * implied) / sums.steps);
  if (dt == 0 || std::abs(implied - dt) <= 0.1 * dt + 5 * error) return;
  if (sums.correlation() < 0.3) {
    findings.refuse("the column taken as the velocity of {} is not its derivative: check --velocity-columns",
                    variable.name);
  } else {
    findings.refuse(
        "{} and its velocity imply frames {:.3g} apart, not {:.6g}: check --dt and the units, or give "
        "--velocity-columns none",
        variable.name, implied, dt);
  }
}

void check_biases(const FileTables& tables, const std::vector<std::string>& known, Findings& findings) {
  std::set<std::string> acting;
  for (const Table& table : tables) {
    // PLUMED prints one bias as LABEL.bias and LABEL.rbias, and Colvars prints its force as fa_NAME.
    const auto label = [](const std::string& name) { return name.substr(0, name.rfind('.')); };
    std::set<std::string> labels;
    for (const std::string& request : known) {
      if (const auto index = locate(table, tables.front(), request)) labels.insert(label(table.columns[*index].name));
    }
    for (const Column& column : table.columns) {
      if (column.role != Role::kBias || labels.contains(label(column.name))) continue;
      if (!labels.empty() && column.name.starts_with("fa_")) continue;
      std::size_t row = 0;
      while (row < table.rows && column.values[row] == 0) ++row;
      if (row < table.rows) acting.insert(column.name);
    }
  }
  if (acting.empty()) return;
  findings.doubt(
      "{}: a bias is not zero ({}), so this is not an equilibrium trajectory of the unbiased system; a model "
      "would describe the biased one, unless --bias-column names its energy",
      tables.front().file, listed(std::vector(acting.begin(), acting.end())));
}

}  // namespace sdgle::files
