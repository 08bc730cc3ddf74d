#include <algorithm>
#include <cmath>
#include <memory>
#include <utility>

#include "core/error.hpp"
#include "core/progress.hpp"
#include "fit/losses/carried_loss.hpp"
#include "fit/losses/response_loss.hpp"
#include "fit/losses/response_start.hpp"
#include "fit/stages/descent.hpp"
#include "fit/stages/job.hpp"
#include "fit/stages/refinement.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

using SharedResponses = std::shared_ptr<const Responses>;

// A model with its loss at each anchor of the held-out data.
struct Trial {
  MemoryModel memory;
  Eigen::ArrayXd losses;
  std::size_t steps = 0;  // of its last training

  [[nodiscard]] double loss() const { return losses.mean(); }
};

bool clearly_better(const Trial& trial, const Trial& other, double least_gain) {
  const Eigen::ArrayXd gains = other.losses - trial.losses;
  const double standard_error = std::sqrt((gains - gains.mean()).square().sum()) / static_cast<double>(gains.size());
  return gains.mean() > std::max(least_gain, 2 * standard_error);
}

std::size_t steps_of_trial(const FitOptions& options) {
  constexpr std::size_t kFewest = 50;
  constexpr std::size_t kUsualTrials = 30;
  if (options.steps == 0) return std::max(kFewest, options.scaled(1000));
  // With an encoder, the steps are those of the whole fit, as in the paper.
  return options.loss == LossKind::kEncoder ? std::max(kFewest, options.steps / kUsualTrials) : options.steps;
}

class ResponseFit {
 public:
  ResponseFit(FitJob& job, Model model)
      : job_(job),
        model_(std::move(model)),
        m_(model_.space.size()),
        points_(job.plan.lags, job.plan.scales.ringing / job.plan.spacing,
                job.plan.scales.top_frequency * job.plan.spacing, job.options.memory == MemoryKind::kConstant),
        random_(job.random(FitJob::kMemory)),
        unit_steps_(steps_of_trial(job.options)),
        split_(conditional_correlations(job.data, model_.dynamics(), job.anchors, job.correlation_options())) {
    transform();
  }

  // Its random numbers are its own.
  MemoryModel pilot() {
    const std::size_t size = std::max<std::size_t>(14 / m_, 2) * m_;
    const Random saved = std::exchange(random_, job_.random(FitJob::kPilot));
    MemoryModel memory =
        train("memory: pilot", whole_, starting_memory(*whole_, size, job_.plan.spacing, Random(random_.bits()), 0.2),
              unit_steps_, kSearchRate, kConstantBatch);
    random_ = saved;
    return memory;
  }

  void fit_beside(const Model& model) {
    model_ = model;
    transform();
  }

  MemoryModel run() {
    if (job_.provenance.relaxes()) discount_transients();
    if (job_.options.loss == LossKind::kEncoder) measure_history();
    const Trial chosen = train_while_it_helps(choose_size());
    Refined best = finish(chosen);
    // Features may have been chosen only to take up the error of freezing q, which refinement removes.
    const double removed = std::pow(best.first_distance, 2) - std::pow(best.distance, 2);
    const auto smaller = std::ranges::find_if(sizes_, [&](const Trial& other) {
      return other.memory.size < chosen.memory.size && other.loss() - chosen.loss() < 1.5 * removed;
    });
    if (smaller != sizes_.end()) {
      Refined other = finish(*smaller);
      if (other.distance <= best.distance) best = std::move(other);
    }
    model_.memory = best.memory;
    MemoryModel memory = descend(job_, model_, split_, *whole_);
    if (!whole_history_) return memory;
    // Descent moves H and Γ alone, so the encoder has to follow.
    if (memory.network.weights != best.memory.network.weights) memory = with_encoder(memory, *whole_history_);
    return with_encoder_over_lags(memory, *whole_history_, m_);
  }

 private:
  static constexpr std::size_t kBatch = 16;
  static constexpr std::size_t kConstantBatch = 4;  // constant memory is the same at every anchor
  static constexpr double kSearchRate = 2e-2;
  static constexpr double kPolishRate = 4e-3;

  void transform() {
    training_ = transformed(split_.training);
    held_out_ = transformed(split_.held_out);
    const Correlations whole = split_.whole();
    whole_ = transformed(whole);
    origins_ = Eigen::Map<const Eigen::ArrayXd>(whole.origins.data(), std::ssize(whole.origins));
  }

  void measure_history() {
    const FitOptions& options = job_.options;
    const double time = options.encoder_history > 0 ? options.encoder_history : job_.plan.scales.ringing;
    const std::size_t width = std::max(tuning::kHistoryParts, options.features) * m_;
    const std::size_t wanted =
        std::min<std::size_t>(std::lround(time / job_.plan.spacing),
                              options.encoder_history > 0 ? 4 * tuning::kMostTaps / m_ : tuning::kMostTaps / m_);
    const std::size_t taps = std::min(std::max(wanted, tuning::kFewestTaps), job_.plan.lags);
    const LaplacePoints early(job_.plan.lags, tuning::kFeatureTime * job_.plan.scales.ringing / job_.plan.spacing,
                              job_.plan.scales.top_frequency * job_.plan.spacing);
    const HistoryParts parts(split_.whole(), model_, *whole_, taps, width);
    whole_history_ = std::make_shared<MomentumHistory>(split_.whole(), model_, *whole_, parts, early);
    training_history_ = std::make_shared<MomentumHistory>(split_.training, model_, *training_, parts, early);
  }

  [[nodiscard]] SharedResponses transformed(const Correlations& correlations) const {
    return std::make_shared<Responses>(correlations, model_, points_);
  }

  MemoryModel train(const std::string& name, const SharedResponses& data, const MemoryModel& start, std::size_t steps,
                    double rate, std::size_t batch = kBatch) {
    const TrainableMemory memory(start, m_);
    const nn::TrainOptions schedule{.steps = steps,
                                    .batch_size = batch,
                                    .rate = {rate, rate / 100, 1.5},
                                    .shards = std::max<std::size_t>(2, batch / 4)};
    const double covariance_weight =
        job_.options.covariance_weight > 0 ? job_.options.covariance_weight : tuning::kCovarianceWeight;
    const nn::Objective loss =
        start.encoder_weights.empty()
            ? response_loss(data, memory)
            : carried_loss(data, data == training_ ? training_history_ : whole_history_, memory, covariance_weight);
    return memory.with(job_.checkpoint.train(name, loss, schedule, memory.parameters(), random_.bits()));
  }

  Trial trial(const MemoryModel& start, std::size_t steps, double rate, std::size_t batch = kBatch) {
    const std::string name = fmt::format("memory: trial {}, {} features", ++trials_, start.size / m_);
    const MemoryModel trained = train(name, training_, start, steps, rate, batch);
    const TrainableMemory memory(trained, m_);
    const std::vector<double> losses = nn::losses(response_loss(held_out_, memory), memory.parameters());
    return {trained, Eigen::Map<const Eigen::ArrayXd>(losses.data(), std::ssize(losses)), steps};
  }

  // The loss that the noise of the whole data gives a perfect model. U and M carry errors of that size, common to the
  // training and the held-out data, so a larger model must gain more than this to count.
  [[nodiscard]] double noise(const Trial& trial) const {
    const Eigen::MatrixXd apart = response_errors(*training_, trial.memory) - response_errors(*held_out_, trial.memory);
    const double inherited = model_.exponentials.size() > 0 ? tuning::kSlowNoise : 1;
    return inherited * 3.0 / 16 * apart.cwiseProduct(held_out_->weights).squaredNorm() /
           static_cast<double>(whole_->anchors());
  }

  // Within the life of a slow block q moves on, so a coupling fitted with q frozen does not do in a run what it seemed
  // to. Such couplings vary only if the data needs it.
  Trial with_state_dependence(MemoryModel memory) {
    add_state_dependence(memory, model_.space, random_.bits());
    Trial free = trial(memory, unit_steps_, kSearchRate / 2);
    const MemoryModel start = with_steady_slow_couplings(memory, m_, 5 / job_.plan.scales.relaxation);
    if (start.scale == memory.scale) return free;
    const Trial steady = trial(start, unit_steps_, kSearchRate / 2);
    return clearly_better(free, steady, 2 * noise(free)) ? free : steady;
  }

  // One start may leave a peak of the spectrum without a block, which no training mends.
  Trial constant_of_size(std::size_t features) {
    Trial constant;
    for (const double slow_share : {0.2, 0.05, 0.4, 0.7}) {
      const MemoryModel start =
          starting_memory(*training_, features * m_, job_.plan.spacing, Random(random_.bits()), slow_share);
      Trial tried = trial(start, unit_steps_, kSearchRate, kConstantBatch);
      if (constant.steps == 0 || tried.loss() < constant.loss()) constant = std::move(tried);
    }
    // The starts were told apart by the momentum's rows alone, which need no encoder.
    return training_history_ ? trial(with_encoder(constant.memory, *training_history_), unit_steps_, kSearchRate / 2)
                             : constant;
  }

  // State dependence has to earn its place against constant memory that was trained as long.
  Trial of_size(std::size_t features) {
    Trial constant = constant_of_size(features);
    if (job_.options.memory == MemoryKind::kConstant) return constant;
    const Trial dependent = with_state_dependence(constant.memory);
    if (dependent.loss() > constant.loss() / 2) constant = trial(constant.memory, unit_steps_, kSearchRate / 2);
    const double least_gain = noise(dependent);
    note(fmt::format("memory: {} features miss held-out data by {:.4f}, or {:.4f} if constant; its noise is {:.4f}",
                     features, std::sqrt(dependent.loss()), std::sqrt(constant.loss()), 2 * std::sqrt(least_gain)));
    return clearly_better(dependent, constant, least_gain) ? dependent : constant;
  }

  // An anchor that free runs only rush through, as they fall from a steep wall, is far from any equilibrium. No memory
  // fits it, and its error would rule the loss, so its weight falls with that error.
  void discount_transients() {
    const std::size_t features = job_.options.features > 0 ? job_.options.features : std::max<std::size_t>(14 / m_, 2);
    const TrainableMemory memory(with_state_dependence(constant_of_size(features).memory).memory, m_);
    std::vector<double> losses = nn::losses(response_loss(whole_, memory), memory.parameters());
    std::vector<double> sorted = losses;
    std::ranges::sort(sorted);
    const double tolerated = 6 * sorted[sorted.size() / 2];
    for (SharedResponses* data : {&training_, &held_out_, &whole_}) {
      auto discounted = std::make_shared<Responses>(**data);
      for (std::size_t anchor = 0; anchor < losses.size(); ++anchor) {
        if (losses[anchor] <= tolerated) continue;
        discounted->weights.middleRows(anchor * points_.size(), points_.size()) *= tolerated / losses[anchor];
      }
      discounted->spring_doubt = tuning::kSpringDoubt;
      *data = discounted;
    }
  }

  Trial choose_size() {
    if (job_.options.features > 0) return of_size(job_.options.features);
    // With the momenta, these sizes fill whole vectors in the integrator.
    Trial best;
    std::size_t tried = 0;
    std::size_t in_vain = 0;
    for (const std::size_t entries : {4, 8, 16, 32, 64}) {
      const std::size_t features = (entries - std::min(entries, std::max<std::size_t>(m_, 2))) / m_;
      if (features <= tried) continue;
      Trial candidate = sizes_.emplace_back(of_size(tried = features));
      if (best.steps == 0 || clearly_better(candidate, best, noise(candidate))) {
        best = std::move(candidate);
        in_vain = 0;
      } else if (++in_vain == 2 || entries >= 16) {
        break;
      }
    }
    return best;
  }

  Trial train_while_it_helps(Trial best) {
    for (std::size_t steps = 2 * unit_steps_; steps <= 4 * unit_steps_; steps *= 2) {
      Trial longer = trial(best.memory, steps, kSearchRate / 2);
      if (!clearly_better(longer, best, noise(longer) / 20)) break;
      best = std::move(longer);
    }
    return best;
  }

  Refined finish(const Trial& chosen) {
    const std::string name = fmt::format("memory of {} features", chosen.memory.size / m_);
    const std::size_t steps = std::clamp(chosen.steps / 2, unit_steps_ / 2, unit_steps_);
    const auto retrain = [&](const std::string& stage, const SharedResponses& data, const MemoryModel& start) {
      return train(stage, data, start, steps, kPolishRate);
    };
    model_.memory = retrain(name + ": all the data", whole_, chosen.memory);
    return refine(job_, model_, *whole_, origins_, name, retrain, whole_history_.get());
  }

  FitJob& job_;
  Model model_;
  std::size_t m_;
  LaplacePoints points_;
  Random random_;
  std::size_t unit_steps_;
  SplitCorrelations split_;
  int trials_ = 0;
  std::vector<Trial> sizes_;  // the best of each size that was tried
  SharedResponses training_;
  SharedResponses held_out_;
  SharedResponses whole_;
  Eigen::ArrayXd origins_;
  // Null without an encoder.
  std::shared_ptr<const MomentumHistory> training_history_;
  std::shared_ptr<const MomentumHistory> whole_history_;
};

}  // namespace

MemoryModel fit_by_response(FitJob& job, const Model& model) { return ResponseFit(job, model).run(); }

MemoryModel fit_by_response(FitJob& job, Model& model, const std::function<void(const MemoryModel&)>& reconsider) {
  ResponseFit fit(job, model);
  reconsider(fit.pilot());
  if (model.exponentials.size() > 0) {
    job.checkpoint.begin_branch("beside the slow memory");
    fit.fit_beside(model);
  }
  return fit.run();
}

}  // namespace sdgle
