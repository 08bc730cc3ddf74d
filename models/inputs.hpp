#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "autodiff/tape.hpp"
#include "core/lanes.hpp"
#include "models/parts.hpp"

namespace sdgle {

/// What the networks see of a batch of points, one a row. A periodic CV enters as (cos, sin). Any other runs from −1 to
/// 1 over its range and levels off just outside it, so that nothing is extrapolated.
template <typename T>
struct InputsOf {
  autodiff::generic::Var<T> values;
  autodiff::generic::Var<T> slopes;  ///< The derivative of each input along its own CV, per span of that CV.
  autodiff::generic::Var<T> owners;  ///< inputs × m: 1 where the input belongs to the CV.
};
using Inputs = InputsOf<double>;

Inputs encode(autodiff::Tape& tape, const Space& space, std::span<const double> points);

/// Inputs::values as a matrix of its own.
autodiff::Matrix encoded(const Space& space, std::span<const double> points);

/// A network of q with random weights; the gains are those of nn::Mlp.
Network make_network(const Space& space, std::vector<std::int64_t> hidden_and_output, std::uint64_t seed,
                     double first_gain, double last_gain);

/// Throws unless the weights are finite and the network fits this space and this many outputs.
void check_network(const Network& network, const Space& space, std::size_t outputs);

/// The chosen rows of a table, or blocks of `height` rows, as a constant on the tape.
template <typename T>
autodiff::generic::Var<T> take_rows(autodiff::generic::Tape<T>& tape, const autodiff::Matrix& table,
                                    std::span<const std::size_t> chosen, autodiff::Index height = 1);

template <typename T, typename Number>
autodiff::generic::Var<T> borrow_row(autodiff::generic::Tape<T>& tape, const std::vector<Number>& values) {
  return tape.borrow(values.data(), 1, std::ssize(values));
}

inline std::vector<float> in_float(const std::vector<double>& values) { return {values.begin(), values.end()}; }

/// The same inputs for 16 points in lanes, on this thread's own tape, which it clears.
InputsOf<float> encode_lanes(const Space& space, const PointLanes* x);

/// A column of a matrix of 16 rows.
inline auto lanes_at(const autodiff::FloatVar& batch, std::size_t column) {
  return PointLanes::Map(batch.data + column * kPointsAtOnce);
}

/// A Field that hands `evaluate` an empty tape and a part of the batch small enough for the cache.
Field taped_field(std::size_t variables, std::size_t values_per_point,
                  std::function<void(autodiff::Tape&, std::span<const double>, std::span<double>)> evaluate);

}  // namespace sdgle
