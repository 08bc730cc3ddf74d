
#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/progress.hpp"
#include "fit/parameters/ladder.hpp"
#include "fit/stages/stages.hpp"
#include "fit/statistics/model_crossings.hpp"
#include "fit/tuning.hpp"
#include "models/combined_outputs.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

// The most, over the lags beyond the velocities', by which a CV's thresholds are crossed too often on average.
double excess_crossing(const FitContext& fit, const Crossings& crossings, const Model& model) {
  const std::vector<double> values = fit.checkpoint.remember("memory: the pilot's run", crossings.size(), [&] {
    Random random = fit.random(FitContext::kPilot);
    const Dynamics dynamics = model.dynamics();
    const ModelCrossings runs(fit.protocol(), crossings, dynamics, Random(random.bits()));
    const double frames =
        std::min(tuning::kEnoughLengths * crossings.frames, runs.affordable(dynamics, tuning::kRunSeconds / 2));
    try {
      const Eigen::VectorXd found = crossings.values(runs.run(dynamics, frames, random.bits()));
      return std::vector(found.begin(), found.end());
    } catch (const UnstableRun&) {
      return std::vector(crossings.observed.begin(), crossings.observed.end());
    }
  });
  double most = 0;
  for (std::size_t lag = 1; lag <= crossings.longest_lag; lag *= 2) {
    for (std::size_t cv = 0; cv < model.space.size() && static_cast<double>(lag) * crossings.interval > model.lag_range;
         ++cv) {
      double total = 0;
      double count = 0;
      for (Eigen::Index k = 0; k < crossings.size(); ++k) {
        if (crossings.statistics()[k].partition != cv || crossings.statistics()[k].lag != lag) continue;
        total += std::max(0.0, values[k] - crossings.observed[k] - tuning::kChance * crossings.errors[k]);
        count += 1;
      }
      most = std::max(most, total / std::max(count, 1.0));
    }
  }
  return most;
}

Exponentials entries_slower_than(const Exponentials& all, double time) {
  const std::size_t m = all.couplings.size() / all.size();
  Exponentials slow;
  std::vector<Eigen::Index> kept;
  for (std::size_t e = 0; e < all.size(); ++e) {
    if (all.rates[e] * time >= 1) continue;
    kept.push_back(static_cast<Eigen::Index>(e));
    slow.rates.push_back(all.rates[e]);
    slow.couplings.insert(slow.couplings.end(), &all.couplings[e * m], &all.couplings[e * m] + m);
  }
  if (all.network.widths.empty() || kept.empty()) return slow;
  for (std::size_t k = 0; k < slow.size(); ++k) kept.push_back(kept[k] + static_cast<Eigen::Index>(all.size()));
  slow.network = combined_shapes(all.network,
                                 Eigen::MatrixXd::Identity(2 * all.size(), 2 * all.size())(kept, Eigen::indexing::all));
  return slow;
}

}  // namespace

void add_slow_memory(const FitContext& fit, const FitPlan& plan, const Crossings& crossings, const MemoryModel& pilot,
                     Model& model) {
  if (static_cast<double>(crossings.longest_lag) * crossings.interval <= model.lag_range) return;
  Model quick = model;
  quick.memory = pilot;
  const double excess = excess_crossing(fit, crossings, quick);
  if (excess < tuning::kSlowExcess) return;
  note(
      fmt::format("memory: beyond the last lag the data is at least {:.2g} times slower than its velocities explain, "
                  "so the slow memory is fitted to positions",
                  std::exp(excess)));

  const auto stride = static_cast<std::size_t>(std::ceil(tuning::kSlowFrame * model.lag_range / fit.data.dt));
  const Trajectories coarse = slice(fit.data, 0, fit.data.frames(), stride);
  FitOptions options = fit.options;
  options.features = 0;
  const FitContext slow{coarse, fit.beginning, {}, options, fit.checkpoint};
  PositionViews views(coarse);
  const Model matched =
      match_crossings(slow, views.at(1), with_starting_ladder(slow, views.at(1), model), "matching the slow memory");
  model.exponentials = entries_slower_than(matched.exponentials, tuning::kSlowTime * model.lag_range);
  if (model.exponentials.size() == 0) return;
  model.uncertainty.frictions = matched.uncertainty.frictions;
  // The midpoint rule, which slow memory needs, must still resolve the fast oscillations.
  const double longest = std::min(model.time_step, tuning::kStepPhase / plan.scales.bulk_frequency);
  model.time_step = plan.spacing / std::ceil(plan.spacing / longest * (1 - 1e-6));
}

}  // namespace sdgle
