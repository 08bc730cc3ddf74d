#include "files/series/checks.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/trajectories.hpp"
#include "files/series/clock.hpp"
#include "files/series/noise.hpp"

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

// Whether there are long runs, and in each the values never turn back.
bool never_turns_back(const Series& series) {
  constexpr std::size_t kLongRun = 1000;
  bool judged = false;
  for (const Stretch& stretch : series) {
    bool rises = false;
    bool falls = false;
    for (std::size_t row = stretch.rows.first + 1; row < stretch.rows.end(); ++row) {
      rises = rises || (*stretch.positions)[row] > (*stretch.positions)[row - 1];
      falls = falls || (*stretch.positions)[row] < (*stretch.positions)[row - 1];
      if (rises && falls) return false;
    }
    judged = judged || stretch.rows.count >= kLongRun;
  }
  return judged;
}

}  // namespace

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
  if (never_turns_back(series)) {
    findings.refuse(
        "{} never turns back, like a running total or a bias's own record, and so cannot be a CV: leave it out with "
        "--columns",
        variable.name);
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

void check_digits(const Series& series, const Variable& variable, std::size_t stride, Findings& findings) {
  const double zeros = zero_share(measure_motion(series, variable));
  const std::string cause = fmt::format(
      "{} has too few digits, or takes only a few values: {:.0f} % of its steps are zero", variable.name, 100 * zeros);
  if (zeros > kMostZeros) {
    return findings.refuse("{}; keep fewer frames with --stride {:.0f}, or print more digits if the program can", cause,
                           static_cast<double>(stride) * std::ceil(0.4 / kDoubtfulZeros / (1.001 - zeros)));
  }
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
          "{}, so its velocities would be noise; keep fewer frames with --stride, or print more digits if the program "
          "can",
          cause);
    findings.doubt("{}, which adds about {:.0f} % of noise to its mean squared velocity", cause, 50 * zeros * zeros);
  }
  const double ratio = two_stride_ratio(series, variable);
  const std::string evidence =
      fmt::format("every second frame gives {:.0f} % of the mean squared velocity", 100 * ratio);
  if (ratio < kLeastStrideRatio && seldom_reverses(motion)) {
    findings.refuse(
        "{} moves smoothly but for jumps that rule its velocity ({}): if they are by a box length, unwrap it (gmx "
        "trjconv -pbc nojump) or give --period",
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

}  // namespace sdgle::files
