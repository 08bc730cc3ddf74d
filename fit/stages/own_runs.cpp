#include "fit/stages/own_runs.hpp"

#include <algorithm>
#include <cmath>

#include "core/progress.hpp"
#include "fit/stages/crossing_runs.hpp"
#include "fit/tuning.hpp"
#include "simulation/like_data.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

// Frames held in memory at once, times their CVs.
constexpr double kValuesInPart = 8e6;

}  // namespace

Correlations simulated_correlations(const FitJob& job, const Model& model, std::size_t round, double frames) {
  const Dynamics dynamics = model.dynamics();
  const auto m = static_cast<double>(model.space.size());
  const double total =
      static_cast<double>(job.scaled(std::min(frames, tuning::kMostRunNanoseconds / cost_of_frame(job, model))));
  const auto lags = static_cast<double>(job.plan.lags);
  const std::vector<Segment>& runs = job.data.segments;
  const double run_length = static_cast<double>(job.data.frames()) / static_cast<double>(runs.size() * job.plan.stride);
  // Each bias needs replicas of its own.
  const double least_replicas = std::max<double>(64, 16 * by_bias(job.data).size());
  const double length = job.provenance.relaxes()
                            ? std::max(run_length, 1.1 * lags)
                            : std::clamp(total / least_replicas, 3 * lags, tuning::kReplicaLagRanges * lags);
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

Correlations simulated_correlations(const FitJob& job, const Model& model, std::size_t round) {
  const double most = std::clamp(tuning::kRunFramesPerAnchor * static_cast<double>(job.anchors.size()),
                                 tuning::kMostRunFrames / 2, tuning::kMostRunFrames);
  return simulated_correlations(job, model, round, job.run_frames(most));
}

}  // namespace sdgle
