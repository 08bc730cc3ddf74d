#include "fit/stages/own_runs.hpp"

#include <algorithm>
#include <cmath>

#include "core/progress.hpp"
#include "fit/stages/crossing_runs.hpp"
#include "simulation/like_data.hpp"
#include "simulation/measure/slices.hpp"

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
  // Each bias needs replicas of its own.
  const double least_replicas = std::max<double>(64, 16 * by_bias(job.data).size());
  const double length = job.provenance.relaxes() ? std::max(run_length, 1.1 * lags)
                                                 : std::clamp(total / least_replicas, 3 * lags, 32 * lags);
  const double parts = std::ceil(total * m / kValuesInPart);

  Random random(job.random(FitJob::kRefinement).bits(), round);
  Correlations sum;
  Progress progress("simulating the model", static_cast<std::size_t>(parts));
  for (int part = 0; part < parts; ++part) {
    EnsembleOptions ensemble{.replicas = 32 * static_cast<std::size_t>(std::ceil(total / parts / length / 32)),
                             .every = job.plan.spacing,
                             .seed = random.bits()};
    begin_like(job.data, job.provenance.beginning, random, ensemble);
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
