#include "nn/train.hpp"

#include <algorithm>
#include <cmath>
#include <exception>

#include <fmt/core.h>
#include <omp.h>

#include "nn/batches.hpp"

namespace sdgle::nn {
namespace {

struct Shard {
  Eigen::VectorXd gradient;
  double loss = 0;
  std::exception_ptr failure;

  void differentiate(autodiff::Tape& tape, const Loss& function, const std::vector<double>& at,
                     std::span<const std::size_t> examples) {
    try {
      tape.clear();
      const autodiff::Var parameters = tape.variable(autodiff::ConstMatrixView(at.data(), std::ssize(at), 1));
      const autodiff::Var result = function(parameters, examples);
      tape.backward(result);
      loss = *result.data;
      gradient = parameters.adjoint();
    } catch (...) {
      failure = std::current_exception();
    }
  }
};

}  // namespace

void train(const Objective& objective, const TrainOptions& options, TrainState& state,
           const std::function<void(double)>& after_step) {
  Batches batches(objective.examples, options.batch_size, state.seed);
  const std::size_t size = batches.at(0).size();
  std::vector<Shard> shards(std::clamp<std::size_t>(options.shards, 1, size));
  // Shards that follow each other on one thread share its tape, and so its cache.
  std::vector<autodiff::Tape> tapes(omp_get_max_threads());
  Eigen::VectorXd gradient(state.parameters.size());
  while (state.adam.steps < options.steps) {
    const std::span<const std::size_t> batch = batches.at(state.adam.steps);
#pragma omp parallel for schedule(static) num_threads(tapes.size()) if (shards.size() > 1)
    for (std::size_t s = 0; s < shards.size(); ++s) {
      const std::size_t first = s * size / shards.size();
      shards[s].differentiate(tapes[omp_get_thread_num()], objective.loss, state.parameters,
                              batch.subspan(first, (s + 1) * size / shards.size() - first));
    }
    double loss = 0;
    gradient.setZero();
    for (const Shard& shard : shards) {
      if (shard.failure) std::rethrow_exception(shard.failure);
      loss += shard.loss / static_cast<double>(size);
      gradient += (1 / static_cast<double>(size)) * shard.gradient;
    }
    if (!std::isfinite(loss) || !std::isfinite(gradient.squaredNorm())) {
      throw Diverged(fmt::format("the loss diverged at step {} of {}", state.adam.steps + 1, options.steps));
    }
    state.adam.update(state.parameters, {gradient.data(), state.parameters.size()},
                      options.rate.at(state.adam.steps, options.steps));
    if (after_step) after_step(loss);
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
