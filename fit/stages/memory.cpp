#include "fit/stages/memory.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/error.hpp"
#include "core/progress.hpp"
#include "fit/losses/response_start.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

std::size_t steps_of_trial(const FitOptions& options) {
  if (options.steps == 0) return std::max(tuning::kFewestTrialSteps, options.scaled(tuning::kTrialSteps));
  // With an encoder, the steps are those of the whole fit, as in the paper.
  return options.loss == LossKind::kEncoder ? std::max(tuning::kFewestTrialSteps, options.steps / tuning::kUsualTrials)
                                            : options.steps;
}

}  // namespace

MemoryFit::MemoryFit(const FitContext& fit, const VelocityView& view, Model model)
    : fit_(fit),
      view_(view),
      model_(std::move(model)),
      m_(model_.space.size()),
      points_(view.plan.lags, view.plan.scales.ringing / view.plan.spacing,
              view.plan.scales.top_frequency * view.plan.spacing),
      random_(fit.random(FitContext::kMemory)),
      unit_steps_(steps_of_trial(fit.options)),
      split_(conditional_correlations(fit.data, model_.dynamics(), view.anchors,
                                      view.correlation_options(fit.protocol()))) {
  transform();
}

MemoryModel MemoryFit::pilot() {
  const std::size_t size = std::max<std::size_t>(tuning::kPilotEntries / m_, 2) * m_;
  const Random saved = std::exchange(random_, fit_.random(FitContext::kPilot));
  MemoryModel memory =
      train("memory: pilot", whole_,
            starting_memory(*whole_, size, view_.plan.spacing, Random(random_.bits()), tuning::kSlowShares[0]),
            unit_steps_, tuning::kSearchRate, tuning::kConstantBatch);
  random_ = saved;
  return memory;
}

void MemoryFit::choose_size(const Model& model) {
  if (model.exponentials.size() > 0) {
    fit_.checkpoint.begin_branch("beside the slow memory");
    model_ = model;
    transform();
  }
  if (fit_.options.loss == LossKind::kEncoder) measure_history();
  chosen_ = fit_.options.features > 0 ? of_size(fit_.options.features) : best_size();
  for (std::size_t steps = 2 * unit_steps_; steps <= tuning::kLongestTrial * unit_steps_; steps *= 2) {
    Trial longer = trial(chosen_.memory, steps, tuning::kSearchRate / 2);
    if (!longer.clearly_better(chosen_, tuning::kTrainingGain * noise(longer))) break;
    chosen_ = std::move(longer);
  }
}

void MemoryFit::refine() {
  Refined best = refined(chosen_);
  // Features may have been chosen only to take up the error of freezing q, which refinement removes.
  const double removed = std::pow(best.first_distance, 2) - std::pow(best.distance, 2);
  const auto smaller = std::ranges::find_if(sizes_, [&](const Trial& other) {
    return other.memory.size < chosen_.memory.size && other.loss() - chosen_.loss() < tuning::kFreezingDoubt * removed;
  });
  if (smaller != sizes_.end()) {
    Refined other = refined(*smaller);
    if (other.distance <= best.distance) best = std::move(other);
  }
  model_.memory = best.memory;
}

MemoryModel MemoryFit::descend() {
  MemoryModel memory = sdgle::descend(fit_, view_, model_, split_, *whole_);
  if (!whole_history_) return memory;
  // Descent moves H and Γ alone, so the encoder has to follow.
  if (memory.network.weights != model_.memory.network.weights) memory = with_encoder(memory, *whole_history_);
  return with_encoder_over_lags(memory, *whole_history_, m_);
}

bool MemoryFit::Trial::clearly_better(const Trial& other, double least_gain) const {
  const Eigen::ArrayXd gains = other.losses - losses;
  const double standard_error = std::sqrt((gains - gains.mean()).square().sum()) / static_cast<double>(gains.size());
  return gains.mean() > std::max(least_gain, tuning::kGainErrors * standard_error);
}

void MemoryFit::transform() {
  const auto transformed = [&](const Correlations& correlations) {
    auto responses = std::make_shared<Responses>(correlations, model_, points_);
    if (fit_.protocol().relaxes()) responses->spring_doubt = tuning::kSpringDoubt;
    return responses;
  };
  training_ = transformed(split_.training);
  held_out_ = transformed(split_.held_out);
  const Correlations whole = split_.whole();
  whole_ = transformed(whole);
  origins_ = Eigen::Map<const Eigen::ArrayXd>(whole.origins.data(), std::ssize(whole.origins));
}

void MemoryFit::measure_history() {
  const FitOptions& options = fit_.options;
  const double time = options.encoder_history > 0 ? options.encoder_history : view_.plan.scales.ringing;
  const std::size_t width = std::max(tuning::kHistoryParts, options.features) * m_;
  const std::size_t wanted =
      std::min<std::size_t>(std::lround(time / view_.plan.spacing),
                            options.encoder_history > 0 ? 4 * tuning::kMostTaps / m_ : tuning::kMostTaps / m_);
  const std::size_t taps = std::min(std::max(wanted, tuning::kFewestTaps), view_.plan.lags);
  const LaplacePoints early(view_.plan.lags, tuning::kFeatureTime * view_.plan.scales.ringing / view_.plan.spacing,
                            view_.plan.scales.top_frequency * view_.plan.spacing);
  const HistoryParts parts(split_.whole(), model_, *whole_, taps, width);
  whole_history_ = std::make_shared<MomentumHistory>(split_.whole(), model_, *whole_, parts, early);
  training_history_ = std::make_shared<MomentumHistory>(split_.training, model_, *training_, parts, early);
}

MemoryModel MemoryFit::train(const std::string& name, const SharedResponses& data, const MemoryModel& start,
                             std::size_t steps, double rate, std::size_t batch) {
  const TrainableMemory memory(start, m_);
  const nn::TrainOptions schedule{.steps = steps,
                                  .batch_size = batch,
                                  .rate = {rate, rate / tuning::kMemoryRateFall, 1.5},
                                  .shards = std::max<std::size_t>(2, batch / 4)};
  const double covariance_weight =
      fit_.options.covariance_weight > 0 ? fit_.options.covariance_weight : tuning::kCovarianceWeight;
  const nn::Objective loss =
      start.encoder_weights.empty()
          ? response_loss(data, memory)
          : carried_loss(data, data == training_ ? training_history_ : whole_history_, memory, covariance_weight);
  return memory.with(fit_.checkpoint.train(name, loss, schedule, memory.parameters(), random_.bits()));
}

MemoryFit::Trial MemoryFit::trial(const MemoryModel& start, std::size_t steps, double rate, std::size_t batch) {
  const std::string name = fmt::format("memory: trial {}, {} features", ++trials_, start.size / m_);
  const MemoryModel trained = train(name, training_, start, steps, rate, batch);
  const TrainableMemory memory(trained, m_);
  const std::vector<double> losses = nn::losses(response_loss(held_out_, memory), memory.parameters());
  return {trained, Eigen::Map<const Eigen::ArrayXd>(losses.data(), std::ssize(losses)), steps};
}

// The loss that the noise of the whole data gives a perfect model. U and M carry errors of that size, common to the
// training and the held-out data, so a larger model must gain more than this to count.
double MemoryFit::noise(const Trial& trial) const {
  const Eigen::MatrixXd apart = response_errors(*training_, trial.memory) - response_errors(*held_out_, trial.memory);
  const double inherited = model_.exponentials.size() > 0 ? tuning::kSlowNoise : 1;
  return inherited * 3.0 / 16 * apart.cwiseProduct(held_out_->weights).squaredNorm() /
         static_cast<double>(whole_->anchors());
}

// One start may leave a peak of the spectrum without a block, which no training mends.
MemoryFit::Trial MemoryFit::constant_of_size(std::size_t features) {
  Trial constant;
  for (const double slow_share : tuning::kSlowShares) {
    const MemoryModel start =
        starting_memory(*training_, features * m_, view_.plan.spacing, Random(random_.bits()), slow_share);
    Trial tried = trial(start, unit_steps_, tuning::kSearchRate, tuning::kConstantBatch);
    if (constant.steps == 0 || tried.loss() < constant.loss()) constant = std::move(tried);
  }
  // The starts were told apart by the momentum's rows alone, which need no encoder.
  return training_history_
             ? trial(with_encoder(constant.memory, *training_history_), unit_steps_, tuning::kSearchRate / 2)
             : constant;
}

// State dependence has to earn its place.
MemoryFit::Trial MemoryFit::of_size(std::size_t features) {
  Trial constant = constant_of_size(features);
  if (fit_.options.memory == MemoryKind::kConstant) return constant;
  MemoryModel start = constant.memory;
  add_state_dependence(start, model_.space, random_.bits());
  Trial dependent = trial(start, unit_steps_, tuning::kSearchRate / 2);
  const double least_gain = noise(dependent);
  note(fmt::format("memory: {} features miss held-out data by {:.4f}, or {:.4f} if constant; its noise is {:.4f}",
                   features, std::sqrt(dependent.loss()), std::sqrt(constant.loss()), 2 * std::sqrt(least_gain)));
  return dependent.clearly_better(constant, least_gain) ? dependent : constant;
}

MemoryFit::Trial MemoryFit::best_size() {
  Trial best;
  std::size_t tried = 0;
  std::size_t in_vain = 0;
  for (const std::size_t entries : tuning::kSizes) {
    const std::size_t features = (entries - std::min(entries, std::max<std::size_t>(m_, 2))) / m_;
    if (features <= tried) continue;
    Trial candidate = sizes_.emplace_back(of_size(tried = features));
    if (best.steps == 0 || candidate.clearly_better(best, noise(candidate))) {
      best = std::move(candidate);
      in_vain = 0;
    } else if (++in_vain == 2 || entries >= tuning::kLastChanceSize) {
      break;
    }
  }
  return best;
}

Refined MemoryFit::refined(const Trial& chosen) {
  const std::string name = fmt::format("memory of {} features", chosen.memory.size / m_);
  const std::size_t steps = std::clamp(chosen.steps / 2, unit_steps_ / 2, unit_steps_);
  const auto retrain = [&](const std::string& stage, const SharedResponses& data, const MemoryModel& start) {
    return train(stage, data, start, steps, tuning::kPolishRate);
  };
  model_.memory = retrain(name + ": all the data", whole_, chosen.memory);
  return sdgle::refine(fit_, view_, model_, *whole_, origins_, name, retrain, whole_history_.get());
}

}  // namespace sdgle
