#include <algorithm>
#include <cmath>
#include <memory>

#include "fit/losses/encoder_loss.hpp"
#include "fit/stages/stages.hpp"
#include "fit/tuning.hpp"

namespace sdgle {

MemoryModel fit_by_encoder(const FitContext& fit, const VelocityView& view, const Model& model) {
  const FitOptions& options = fit.options;
  const std::size_t m = model.space.size();
  const std::size_t features = options.features > 0 ? options.features : tuning::kPrintedFeatures;
  const double history = options.encoder_history > 0 ? options.encoder_history : view.plan.scales.ringing * 2 / 3;
  const std::size_t longest = std::max<std::size_t>(std::lround(history / view.plan.spacing), 2 * features);

  CorrelationOptions measured = view.correlation_options(fit.protocol());
  measured.taps = encoder_taps(std::min(longest, view.plan.lags - 4), std::max<std::size_t>(24 / m, 2 * features));
  const auto data = std::make_shared<const EncoderData>(
      conditional_correlations(fit.data, model.dynamics(), view.anchors, measured).whole(), model);

  Random random = fit.random(FitContext::kMemory);
  MemoryModel start =
      starting_encoder(*data, features * m, view.plan.spacing, 0.5 / static_cast<double>(view.plan.lags));
  if (options.memory == MemoryKind::kStateDependent) add_state_dependence(start, model.space, random.bits());
  const TrainableMemory memory(start, m);
  const double covariance_weight =
      options.covariance_weight > 0 ? options.covariance_weight : tuning::kPrintedCovarianceWeight;
  const nn::TrainOptions papers{.steps = options.steps > 0 ? options.steps : fit.options.scaled(tuning::kPrintedSteps),
                                .batch_size = tuning::kPrintedBatch,
                                .rate = {tuning::kPrintedRate, 1e-5},
                                .shards = data->anchors() > 50 ? 8U : 2U};
  return memory.with(fit.checkpoint.train("memory: encoder loss", encoder_loss(data, memory, covariance_weight), papers,
                                          memory.parameters(), random.bits()));
}

}  // namespace sdgle
