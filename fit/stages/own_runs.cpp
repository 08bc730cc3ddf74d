#include "fit/stages/own_runs.hpp"

#include <algorithm>
#include <cmath>

#include "core/progress.hpp"
#include "fit/stages/crossing_runs.hpp"
#include "simulation/ensemble.hpp"

namespace sdgle {
namespace {

// Frames held in memory at once, times their CVs.
constexpr double kValuesInPart = 8e6;

// As many frames as the data has, and more where that is little, within a budget.
double frames_per_round(const FitJob& job, const Model& model) {
  const double affordable = 8e9 / cost_of_frame(job, model);
  const double in_data = static_cast<double>(job.data.frames()) / static_cast<double>(job.plan.stride);
  return static_cast<double>(job.scaled(std::min(std::max(in_data, std::clamp(4 * in_data, 1e6, 8e6)), affordable)));
}

}  // namespace

Correlations simulated_correlations(const FitJob& job, const Model& model, std::size_t round) {
  const Dynamics dynamics = model.dynamics();
  const auto m = static_cast<double>(model.space.size());
  const double total = frames_per_round(job, model);
  const auto lags = static_cast<double>(job.plan.lags);
  const std::vector<Segment>& runs = job.data.segments;
  const double run_length = static_cast<double>(job.data.frames()) / static_cast<double>(runs.size() * job.plan.stride);
  const double length =
      job.at_equilibrium() ? std::clamp(total / 64, 3 * lags, 32 * lags) : std::max(run_length, 1.1 * lags);
  const double parts = std::ceil(total * m / kValuesInPart);

  Random random(job.random(FitJob::kRefinement).bits(), round);
  std::size_t next_run = random.below(runs.size());
  Correlations sum;
  Progress progress("simulating the model", static_cast<std::size_t>(parts));
  for (int part = 0; part < parts; ++part) {
    EnsembleOptions ensemble{.replicas = 32 * static_cast<std::size_t>(std::ceil(total / parts / length / 32)),
                             .every = job.plan.spacing,
                             .seed = random.bits()};
    for (std::size_t replica = 0; !job.at_equilibrium() && replica < ensemble.replicas; ++replica) {
      const Segment& run = runs[next_run++ % runs.size()];
      for (std::size_t cv = 0; cv < model.space.size() && run.frames > 0; ++cv) ensemble.starts.push_back(run.q(cv)[0]);
    }
    const Trajectories simulated = simulate(dynamics, ensemble, static_cast<std::size_t>(length));
    const Correlations measured =
        conditional_correlations(simulated, dynamics, job.anchors, {.lags = job.plan.lags}).whole();
    if (part == 0) {
      sum = measured;
    } else {
      sum += measured;
    }
    progress.advance();
  }
  return sum;
}

double cost_of_frame(const FitJob& job, const Model& model) {
  return cost_of_step(model) * job.plan.spacing / model.time_step;
}

}  // namespace sdgle
