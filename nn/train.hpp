#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <stdexcept>
#include <utility>
#include <vector>

#include "autodiff/tape.hpp"
#include "nn/adam.hpp"

namespace sdgle::nn {

/// The loss summed over the given examples, as a 1 × 1 value on the tape of `parameters`, which is a column.
/// It is called from several threads at once.
using Loss = std::function<autodiff::Var(const autodiff::Var& parameters, std::span<const std::size_t> examples)>;

/// A Loss that train() differentiates in float, which is twice as fast. The parameters and Adam stay in double.
struct FloatLoss {
  /// `loss` takes its parameters as `const auto&`.
  template <typename Generic>
  static Loss of(Generic loss) {
    const auto call = [shared = std::make_shared<const Generic>(std::move(loss))](
                          const auto& parameters, std::span<const std::size_t> examples) {
      return (*shared)(parameters, examples);
    };
    return FloatLoss{call, call};
  }

  autodiff::Var operator()(const autodiff::Var& parameters, std::span<const std::size_t> examples) const {
    return exact(parameters, examples);
  }

  Loss exact;
  std::function<autodiff::FloatVar(const autodiff::FloatVar&, std::span<const std::size_t>)> fast;
};

/// What to minimise: the mean of `loss` over the examples 0 … examples − 1.
struct Objective {
  std::size_t examples = 0;
  Loss loss;
};

struct TrainOptions {
  std::uint64_t steps = 1000;
  std::size_t batch_size = 100;
  PolynomialDecay rate;
  /// The pieces that a batch is cut into for the threads. The result depends on this, not on the thread count.
  std::size_t shards = 2;
};

/// All that a run needs to go on where it stopped, to the same result.
struct TrainState {
  std::vector<double> parameters;
  std::uint64_t seed = 1;  ///< Of the batches.
  Adam adam;

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(parameters, seed, adam);
  }
};

/// The loss or its gradient stopped being finite. The parameters are those of the step before.
class Diverged : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// Takes Adam steps until state.adam.steps reaches options.steps, calling `after_step` with the batch's mean loss.
void train(const Objective& objective, const TrainOptions& options, TrainState& state,
           const std::function<void(double loss)>& after_step = {});

/// The loss of each example.
std::vector<double> losses(const Objective& objective, std::span<const double> parameters);

}  // namespace sdgle::nn
