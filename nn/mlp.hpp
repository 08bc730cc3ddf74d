#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "autodiff/tape.hpp"

namespace sdgle::nn {

/// The shape of a multilayer perceptron with tanh between its layers. Its weights are one flat vector that the caller
/// owns, so that several networks and other parameters can share an optimiser.
class Mlp {
  static constexpr std::size_t kMaxLayers = 16;

 public:
  /// One pass over a batch, with a row for each example. It keeps what its derivatives need. They are recorded on the
  /// tape like any value, so a loss that holds them has a gradient with respect to the weights.
  template <typename T>
  class PassOf {
   public:
    using Var = autodiff::generic::Var<T>;

    [[nodiscard]] const Var& output() const { return output_; }
    /// The gradient of the sum of the outputs with respect to the inputs.
    [[nodiscard]] Var input_gradient() const;
    /// The derivative of the outputs when the inputs move along `direction`.
    [[nodiscard]] Var derivative_along(const Var& direction) const;

   private:
    friend class Mlp;

    std::size_t layers_ = 0;
    Var weights_[kMaxLayers];
    Var inputs_[kMaxLayers];
    Var output_;
  };
  using Pass = PassOf<double>;

  Mlp() = default;
  /// The widths from the input to the output: {2, 32, 32, 1}.
  explicit Mlp(std::vector<std::int64_t> widths);

  [[nodiscard]] const std::vector<std::int64_t>& widths() const { return widths_; }
  [[nodiscard]] std::size_t weight_count() const;

  /// Random weights of variance gain² / inputs in the first and last layers, and 1 / inputs in the others. A larger
  /// `first_gain` lets the network follow finer detail; a `last_gain` of 0 starts it as the zero function.
  [[nodiscard]] std::vector<double> initial_weights(std::uint64_t seed, double first_gain = 1,
                                                    double last_gain = 1) const;

  template <typename T>
  [[nodiscard]] PassOf<T> pass(const autodiff::generic::Var<T>& weights, const autodiff::generic::Var<T>& inputs) const;
  template <typename T>
  autodiff::generic::Var<T> operator()(const autodiff::generic::Var<T>& weights,
                                       const autodiff::generic::Var<T>& inputs) const {
    return pass(weights, inputs).output();
  }

 private:
  std::vector<std::int64_t> widths_;
};

}  // namespace sdgle::nn
