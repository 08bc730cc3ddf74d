#include "nn/train.hpp"

#include <algorithm>
#include <cmath>
#include <exception>

#include <fmt/format.h>
#include <omp.h>
#ifdef __SSE__
#include <xmmintrin.h>
#endif

#include "nn/batches.hpp"

namespace sdgle::nn {
namespace {

// Gradients fade into subnormal floats, on which some processors are a hundred times slower.
class FlushedSubnormals {
#ifdef __SSE__
 public:
  FlushedSubnormals() { _mm_setcsr(saved_ | _MM_FLUSH_ZERO_ON); }
  FlushedSubnormals(const FlushedSubnormals&) = delete;
  FlushedSubnormals& operator=(const FlushedSubnormals&) = delete;
  ~FlushedSubnormals() { _mm_setcsr(saved_); }

 private:
  unsigned saved_ = _mm_getcsr();
#endif
};

template <typename T>
struct Shard {
  Eigen::VectorX<T> gradient;
  double loss = 0;
  std::exception_ptr failure;

  template <typename Function>
  void differentiate(autodiff::generic::Tape<T>& tape, const Function& function, const Eigen::VectorX<T>& at,
                     std::span<const std::size_t> examples) {
    [[maybe_unused]] const FlushedSubnormals flushed;
    try {
      tape.clear();
      const auto result = function({&tape, at.data(), gradient.setZero(at.size()).data(), at.size(), 1}, examples);
      tape.backward(result);
      loss = *result.data;
    } catch (...) {
      failure = std::current_exception();
    }
  }
};

template <typename T, typename Function>
void train_in(const Function& function, std::size_t examples, const TrainOptions& options, TrainState& state,
              const std::function<void(double)>& after_step) {
  Batches batches(examples, options.batch_size, state.seed);
  const std::size_t size = batches.at(0).size();
  std::vector<Shard<T>> shards(std::clamp<std::size_t>(options.shards, 1, size));
  // Shards that follow each other on one thread share its tape, and so its cache.
  std::vector<autodiff::generic::Tape<T>> tapes(std::min<std::size_t>(omp_get_max_threads(), shards.size()));
  Eigen::VectorX<T> parameters;
  Eigen::VectorXd gradient;
  while (state.adam.steps < options.steps) {
    const std::span<const std::size_t> batch = batches.at(state.adam.steps);
    parameters = Eigen::VectorXd::Map(state.parameters.data(), std::ssize(state.parameters)).cast<T>();
#pragma omp parallel for schedule(static) if (tapes.size() > 1)
    for (std::size_t worker = 0; worker < tapes.size(); ++worker) {
      for (std::size_t s = worker; s < shards.size(); s += tapes.size()) {
        const std::size_t first = s * size / shards.size();
        shards[s].differentiate(tapes[worker], function, parameters,
                                batch.subspan(first, (s + 1) * size / shards.size() - first));
      }
    }
    double loss = 0;
    for (const Shard<T>& shard : shards) {
      if (shard.failure) std::rethrow_exception(shard.failure);
      loss += shard.loss / static_cast<double>(size);
      if (&shard != shards.data()) shards[0].gradient += shard.gradient;
    }
    gradient = (1 / static_cast<double>(size)) * shards[0].gradient.template cast<double>();
    if (!std::isfinite(loss) || !std::isfinite(gradient.squaredNorm())) {
      throw Diverged(fmt::format("the loss diverged at step {} of {}", state.adam.steps + 1, options.steps));
    }
    state.adam.update(state.parameters, {gradient.data(), state.parameters.size()},
                      options.rate.at(state.adam.steps, options.steps));
    if (after_step) after_step(loss);
  }
}

}  // namespace

void train(const Objective& objective, const TrainOptions& options, TrainState& state,
           const std::function<void(double)>& after_step) {
  if (const auto* both = objective.loss.target<FloatLoss>()) {
    train_in<float>(both->fast, objective.examples, options, state, after_step);
  } else {
    train_in<double>(objective.loss, objective.examples, options, state, after_step);
  }
}

std::vector<double> losses(const Objective& objective, std::span<const double> parameters) {
  autodiff::Tape tape;
  std::vector<double> values(objective.examples);
  for (std::size_t example = 0; example < values.size(); ++example) {
    tape.clear();
    values[example] = *objective.loss(tape.borrow(parameters.data(), std::ssize(parameters), 1), {&example, 1}).data;
  }
  return values;
}

}  // namespace sdgle::nn
