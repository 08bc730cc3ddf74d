#include "fit/judge.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "core/error.hpp"
#include "fit/statistics/exposure.hpp"
#include "fit/statistics/model_crossings.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/durations.hpp"

namespace sdgle {
namespace {

// The model's statistics less the data's, beside the noise of the two together.
struct Differences {
  Eigen::VectorXd values;
  Eigen::VectorXd errors;
};

// The rate between two basins that is furthest from the data's, if that is neither close nor chance.
std::string missed_rate(const Crossings& crossings, const Differences& found) {
  std::string text;
  double worst = tuning::kCloseRate;
  for (Eigen::Index k = 0; k < crossings.size(); ++k) {
    const Crossings::Statistic& statistic = crossings.statistics()[k];
    if (statistic.kind != Crossings::kRate || statistic.partition != crossings.partitions().of_basins()) continue;
    if (std::abs(found.values[k]) <= std::max(worst, (1 + tuning::kChance) * found.errors[k])) continue;
    worst = std::abs(found.values[k]);
    text = fmt::format("its rate between the basins at {} and {} is {:.2g} times the data's",
                       crossings.partitions().basin_text(statistic.from),
                       crossings.partitions().basin_text(statistic.to), std::exp(found.values[k]));
  }
  return text;
}

// Over the thresholds' statistics up to this lag.
double rms_of_thresholds(const Crossings& crossings, const Eigen::VectorXd& values, std::size_t lag) {
  double squares = 0;
  double count = 0;
  for (Eigen::Index k = 0; k < crossings.size(); ++k) {
    if (crossings.statistics()[k].kind != Crossings::kThreshold || crossings.statistics()[k].lag > lag) continue;
    squares += values[k] * values[k];
    count += 1;
  }
  return std::sqrt(squares / std::max(1.0, count));
}

std::string missed_density(const Crossings& crossings, const Differences& odds) {
  const double distance = rms_of_thresholds(crossings, odds.values, 1);
  const double noise = rms_of_thresholds(crossings, odds.errors, 1);
  if (distance <= std::max(tuning::kCloseOdds, (1 + tuning::kChance) * noise)) return "";
  return fmt::format("its density is off by {:.2g} kT, where the data's noise is {:.2g} kT", distance, noise);
}

}  // namespace

Beginning beginning_of(const Trajectories& data, Statistics statistics, FreeEnergySource source) {
  const bool velocities = statistics != Statistics::kPositions && data.has_velocities();
  if (data.driven()) return Beginning::kFirstFrame;
  if (!data.biased() && runs_relax(data)) return velocities ? Beginning::kFirstVelocity : Beginning::kFirstFrame;
  return data.biased() || source == FreeEnergySource::kGrid ? Beginning::kAnyFrame : Beginning::kEquilibrium;
}

std::size_t judged_stride(const Trajectories& data, double resolution) {
  return static_cast<std::size_t>(std::max(1.0, std::floor(resolution / data.dt * (1 + 1e-6))));
}

Judgement judge(const Protocol& protocol, const Crossings& crossings, const Dynamics& model) {
  const ModelCrossings runs(protocol, crossings, model, Random());
  const double frames =
      std::min(tuning::kEnoughLengths * crossings.frames, runs.affordable(model, tuning::kRunSeconds));
  Crossings::Sums sums;
  try {
    sums = runs.run(model, frames, 1);
  } catch (const UnstableRun&) {
    return {Verdict::kMisses, NAN, NAN, "its own run diverged"};
  }
  // The longest lags get only a third of the frames.
  const double both = std::sqrt(1 + 3 * crossings.frames / frames);
  const Differences found{crossings.values(sums) - crossings.observed, both * crossings.errors};
  Judgement judgement{.distance = rms_of_thresholds(crossings, found.values, crossings.longest_lag),
                      .noise = rms_of_thresholds(crossings, found.errors, crossings.longest_lag)};

  // A few windows that change their state can rule the noise, so there the usual statistic has its say too.
  const Eigen::VectorXd in_errors = found.values.cwiseQuotient(found.errors).cwiseAbs();
  const bool usually_off = crossings.partitions().by_windows() &&
                           quantile_of({in_errors.begin(), in_errors.end()}, 0.68) > tuning::kUsualMiss;
  const bool measurable = judgement.distance > tuning::kChance * judgement.noise || usually_off;
  judgement.miss =
      missed_density(crossings, {crossings.odds(sums) - crossings.observed_odds, both * crossings.odds_errors});
  if (judgement.miss.empty() && measurable && judgement.distance > tuning::kCloseDistance) {
    judgement.miss = fmt::format("its crossings are {:.0f} % off, where the data's noise is {:.0f} %",
                                 100 * judgement.distance, 100 * judgement.noise);
  }
  if (judgement.miss.empty()) judgement.miss = missed_rate(crossings, found);
  const bool too_short =
      judgement.noise == 0 || judgement.noise > tuning::kCloseDistance ||
      (protocol.at_equilibrium() && (!crossings.isolated.empty() || crossings.slowest_seen < tuning::kSeenEnough));
  judgement.verdict = !judgement.miss.empty() ? Verdict::kMisses
                      : too_short             ? Verdict::kUndecided
                      : measurable            ? Verdict::kClose
                                              : Verdict::kWithinNoise;
  return judgement;
}

}  // namespace sdgle
