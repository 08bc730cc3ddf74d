#include "fit/statistics/model_correlations.hpp"

#include <algorithm>
#include <cmath>

#include "core/progress.hpp"
#include "fit/statistics/model_crossings.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {

Correlations model_correlations(const Protocol& protocol, const VelocityView& view, const Dynamics& model,
                                double frames, std::uint64_t seed) {
  constexpr double kValuesInPart = 8e6;  // frames held in memory at once, times their CVs
  const auto lags = static_cast<double>(view.plan.lags);
  // Each bias needs replicas of its own.
  const double least_replicas = std::max<double>(64, 16 * by_bias(protocol.runs).size());
  const auto wanted =
      static_cast<std::size_t>(std::clamp(frames / least_replicas, 3 * lags, tuning::kReplicaLagRanges * lags));
  const std::size_t length = std::max(protocol.length(wanted, view.plan.spacing), view.plan.lags * 11 / 10);
  const double parts = std::ceil(frames * static_cast<double>(model.space.size()) / kValuesInPart);
  const auto replicas = 32 * static_cast<std::size_t>(std::ceil(frames / parts / static_cast<double>(length) / 32));

  Random random(seed);
  Correlations sum;
  Progress progress("simulating the model", static_cast<std::size_t>(parts));
  for (int part = 0; part < parts; ++part, progress.advance()) {
    const Trajectories runs = run_under(protocol, model, {replicas, view.plan.spacing, random.bits()}, length);
    const Correlations measured = conditional_correlations(runs, model, view.anchors, {.lags = view.plan.lags}).whole();
    part == 0 ? sum = measured : sum += measured;
  }
  return sum;
}

double correlation_frames(const Protocol& protocol, const VelocityView& view, const Dynamics& model, double effort) {
  const double of_data = static_cast<double>(protocol.runs.frames()) / static_cast<double>(view.plan.stride);
  const double most = std::clamp(tuning::kRunFramesPerAnchor * static_cast<double>(view.anchors.size()),
                                 tuning::kMostRunFrames / 2, tuning::kMostRunFrames);
  const double wanted = std::clamp(tuning::kRunDataLengths * of_data, tuning::kLeastRunFrames, most);
  return effort * std::min(wanted, tuning::kMostRunNanoseconds / nanoseconds_of_frame(model, view.plan.spacing));
}

}  // namespace sdgle
