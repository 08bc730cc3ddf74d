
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

// The midpoint rule, which slow memory needs, must still resolve the fast oscillations.
void shorten_time_step(const FitPlan& plan, Model& model) {
  const double longest = std::min(model.time_step, tuning::kStepPhase / plan.scales.bulk_frequency);
  model.time_step = plan.spacing / std::ceil(plan.spacing / longest * (1 - 1e-6));
}

// Of a CV's variance, the part that is each run's own: the covariance of its means over its second and its last
// quarter.
struct OwnMeans {
  OwnMeans(const Trajectories& data, std::size_t cv) {
    std::vector<double> sums;
    for (const Segment& run : data.segments) {
      const auto quarter = static_cast<Eigen::Index>(run.frames / 4);
      if (quarter < 2) continue;
      const auto q = Eigen::ArrayXf::Map(run.q(cv).data(), 4 * quarter).cast<double>();
      sums.insert(sums.end(),
                  {q.segment(quarter, quarter).mean(), q.tail(quarter).mean(), q.tail(quarter).square().mean()});
    }
    if (sums.size() < 3 * tuning::kFewestRelaxingRuns) return;
    const auto runs = Eigen::Array3Xd::Map(sums.data(), 3, std::ssize(sums) / 3);
    const Eigen::ArrayXd products = (runs.row(0) - runs.row(0).mean()) * (runs.row(1) - runs.row(1).mean());
    variance = runs.row(2).mean() - std::pow(runs.row(1).mean(), 2);
    share = products.mean() / variance;
    error = std::sqrt((products - products.mean()).square().sum()) / static_cast<double>(products.size()) / variance;
  }

  double variance = 1;
  double share = 0;
  double error = 1;
};

}  // namespace

void add_lasting_memory(const FitContext& fit, const FitPlan& plan, const std::function<MemoryModel()>& pilot,
                        Model& model) {
  const std::size_t m = model.space.size();
  std::vector<OwnMeans> found;
  found.reserve(m);
  for (std::size_t cv = 0; cv < m; ++cv) found.emplace_back(fit.data, cv);
  const auto is_clear = [&](std::size_t cv) {
    return !model.space[cv].periodic() && found[cv].share > tuning::kClearErrors * found[cv].error &&
           found[cv].share < 0.5;
  };
  bool any_is_clear = false;
  for (std::size_t cv = 0; cv < m; ++cv) any_is_clear = any_is_clear || is_clear(cv);
  if (fit.data.biased() || model.exponentials.size() > 0 || !any_is_clear) return;
  // Runs that stay in different wells have means of their own too, but so have the model's.
  const std::size_t length = typical_segment_frames(fit.data);
  Model quick = model;
  quick.memory = pilot();
  const std::vector<double> explained = fit.checkpoint.remember("memory: the pilot's own means", m, [&] {
    const std::size_t replicas =
        std::clamp<std::size_t>(static_cast<std::size_t>(tuning::kLeastRunFrames) / length, 64, 2048);
    std::vector<double> shares(m, 1);
    try {
      const Trajectories runs = run_under(fit.protocol(), quick.dynamics(),
                                          {replicas, fit.data.dt, fit.random(FitContext::kPilot).bits()}, length);
      for (std::size_t cv = 0; cv < m; ++cv) shares[cv] = OwnMeans(runs, cv).share;
    } catch (const UnstableRun&) {
      return shares;
    }
    return shares;
  });
  Exponentials lasting{std::vector<double>(m * m), std::vector(m, 0.1 / (fit.data.dt * static_cast<double>(length)))};
  for (std::size_t cv = 0; cv < m; ++cv) {
    if (!is_clear(cv) || explained[cv] > found[cv].share / 4) continue;
    note(fmt::format(
        "memory: each run keeps a mean of {} of its own, {:.0f} % of the variance, as when its energy is conserved",
        model.space[cv].name, 100 * found[cv].share));
    lasting.couplings[cv * (m + 1)] =
        std::sqrt(model.kT / found[cv].variance * found[cv].share / (1 - found[cv].share));
    model.exponentials = lasting;
    shorten_time_step(plan, model);
  }
}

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
  shorten_time_step(plan, model);
}

}  // namespace sdgle
