#include "nn/mlp.hpp"

#include <algorithm>
#include <cmath>
#include <random>
#include <stdexcept>
#include <utility>

#include <fmt/format.h>

#include "autodiff/operations.hpp"

namespace sdgle::nn {

using autodiff::Index;
using autodiff::generic::Var;

Mlp::Mlp(std::vector<std::int64_t> widths) : widths_(std::move(widths)) {
  constexpr std::int64_t kMaxWidth = 1 << 24;
  const auto allowed = [](std::int64_t width) { return width >= 1 && width <= kMaxWidth; };
  if (widths_.size() < 2 || widths_.size() > kMaxLayers + 1 || !std::all_of(widths_.begin(), widths_.end(), allowed)) {
    throw std::invalid_argument(fmt::format("an MLP has 1 to {} layers, each 1 to {} wide", kMaxLayers, kMaxWidth));
  }
}

std::size_t Mlp::weight_count() const {
  std::size_t count = 0;
  for (std::size_t layer = 1; layer < widths_.size(); ++layer) count += (widths_[layer - 1] + 1) * widths_[layer];
  return count;
}

std::vector<double> Mlp::initial_weights(std::uint64_t seed, double first_gain, double last_gain) const {
  std::mt19937_64 generator(seed);
  // Uniform with variance 1, from raw bits: the standard distributions differ from library to library.
  const auto draw = [&] { return std::sqrt(3.0) * (static_cast<double>(generator() >> 11) * 0x1p-52 - 1); };
  std::vector<double> weights;
  weights.reserve(weight_count());
  for (std::size_t layer = 1; layer < widths_.size(); ++layer) {
    const bool last = layer + 1 == widths_.size();
    const double gain = last ? last_gain : layer == 1 ? first_gain : 1;
    const double spread = gain / std::sqrt(static_cast<double>(widths_[layer - 1]));
    for (Index i = 0; i < widths_[layer - 1] * widths_[layer]; ++i) weights.push_back(spread * draw());
    for (Index i = 0; i < widths_[layer]; ++i) weights.push_back(last ? 0 : spread * draw());
  }
  return weights;
}

template <typename T>
Mlp::PassOf<T> Mlp::pass(const Var<T>& weights, const Var<T>& inputs) const {
  require_shapes(static_cast<std::size_t>(weights.rows * weights.cols) == weight_count(), "Mlp weights", weights,
                 {.rows = static_cast<Index>(weight_count()), .cols = 1});
  PassOf<T> pass;
  pass.output_ = inputs;
  Index offset = 0;
  for (std::size_t layer = 0; layer + 1 < widths_.size(); ++layer, ++pass.layers_) {
    const Index from = widths_[layer];
    const Index to = widths_[layer + 1];
    pass.inputs_[layer] = pass.output_;
    pass.weights_[layer] = slice(weights, offset, from, to);
    const auto apply = layer + 2 < widths_.size() ? autodiff::generic::tanh_of_affine<T> : autodiff::generic::affine<T>;
    pass.output_ = apply(pass.inputs_[layer], pass.weights_[layer], slice(weights, offset + from * to, 1, to));
    offset += (from + 1) * to;
  }
  return pass;
}

template <typename T>
Var<T> Mlp::PassOf<T>::input_gradient() const {
  auto ones = output_.tape->output(output_.rows, output_.cols);
  ones.value.setOnes();
  Var gradient = ones.var;
  for (std::size_t layer = layers_; layer-- > 0;) {
    gradient = matmul_transposed(gradient, weights_[layer]);
    if (layer > 0) gradient = through_tanh(gradient, inputs_[layer]);
  }
  return gradient;
}

template <typename T>
Var<T> Mlp::PassOf<T>::derivative_along(const Var& direction) const {
  Var derivative = direction;
  for (std::size_t layer = 0; layer < layers_; ++layer) {
    if (layer > 0) derivative = through_tanh(derivative, inputs_[layer]);
    derivative = matmul(derivative, weights_[layer]);
  }
  return derivative;
}

template class Mlp::PassOf<double>;
template class Mlp::PassOf<float>;
template Mlp::PassOf<double> Mlp::pass(const Var<double>&, const Var<double>&) const;
template Mlp::PassOf<float> Mlp::pass(const Var<float>&, const Var<float>&) const;

}  // namespace sdgle::nn
