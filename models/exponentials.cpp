#include "models/exponentials.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "autodiff/operations.hpp"
#include "models/inputs.hpp"
#include "nn/mlp.hpp"

namespace sdgle {
namespace {

// The logarithms of the factors.
Field factor_field(const Exponentials& exponentials, const Space& space) {
  const Network& network = exponentials.network;
  if (network.widths.empty()) return [](auto, std::span<double> values) { std::ranges::fill(values, 0); };
  return taped_field(space.size(), 2 * exponentials.size(),
                     [=, mlp = nn::Mlp(network.widths)](autodiff::Tape& tape, std::span<const double> points,
                                                        std::span<double> values) {
                       const autodiff::Var outputs =
                           mlp(borrow_row(tape, network.weights), encode(tape, space, points).values);
                       Eigen::MatrixXd::Map(values.data(), outputs.cols, outputs.rows) = outputs.value().transpose();
                     });
}

LaneField exponentials_in_lanes(LaneField first, std::size_t size, const Exponentials& exponentials,
                                const LaneUnits& units) {
  const std::size_t m = units.space.size();
  std::vector<float> constants;
  for (std::size_t e = 0; e < exponentials.size(); ++e) {
    for (std::size_t cv = 0; cv < m; ++cv)
      constants.push_back(
          static_cast<float>(exponentials.couplings[e * m + cv] * units.space[cv].span() / std::sqrt(units.kT)));
    constants.push_back(static_cast<float>(-exponentials.rates[e] * units.time));
  }
  const Network network = exponentials.network.widths.empty()
                              ? make_network(units.space, {2 * std::ssize(exponentials.rates)}, 0, 0, 0)
                              : exponentials.network;
  return [=, first = std::move(first), space = units.space, mlp = nn::Mlp(network.widths),
          weights = in_float(network.weights),
          added = exponentials.size()](const PointLanes* x, bool, PointLanes* values) {
    if (size > 0) first(x, false, values);
    const autodiff::FloatVar inputs = encode_lanes(space, x).values;
    const autodiff::FloatVar factors = exp(mlp(borrow_row(*inputs.tape, weights), inputs));
    for (std::size_t e = 0; e < added; ++e) {
      PointLanes* out = values + (size + e) * (m + 2);
      for (std::size_t cv = 0; cv < m; ++cv) out[cv] = constants[e * (m + 1) + cv] * lanes_at(factors, e);
      out[m + (size + e) % 2] = constants[e * (m + 1) + m] * lanes_at(factors, added + e);
      out[m + 1 - (size + e) % 2].setZero();
    }
  };
}

}  // namespace

Field with_exponentials(Field first, std::size_t size, const Exponentials& exponentials, Field factors) {
  return [first = std::move(first), size, m = exponentials.couplings.size() / exponentials.size(),
          couplings = exponentials.couplings, rates = exponentials.rates,
          factors = std::move(factors)](std::span<const double> points, std::span<double> values) {
    const std::size_t count = points.size() / m;
    const std::size_t added = rates.size();
    const std::size_t d = size + added;
    std::vector<double> logarithms(count * 2 * added);
    factors(points, logarithms);
    std::vector<double> earlier(count * (m + size) * size);
    if (size > 0) first(points, earlier);
    std::ranges::fill(values, 0);
    for (std::size_t point = 0; point < count; ++point) {
      double* out = &values[point * (m + d) * d];
      for (std::size_t row = 0; row < m + size; ++row) {
        std::copy_n(earlier.data() + (point * (m + size) + row) * size, size, out + row * d);
      }
      const double* logarithm = &logarithms[point * 2 * added];
      for (std::size_t e = 0; e < added; ++e) {
        const double factor = std::exp(logarithm[e]);
        for (std::size_t cv = 0; cv < m; ++cv) out[cv * d + size + e] = factor * couplings[e * m + cv];
        out[(m + size + e) * d + size + e] = -rates[e] * std::exp(logarithm[added + e]);
      }
    }
  };
}

Field with_exponentials(Field first, std::size_t size, const Exponentials& exponentials, const Space& space) {
  const auto in_lanes = [=](const LaneUnits& units) {
    LaneField blocks = lanes_of(first, units);
    return size == 0 || blocks ? exponentials_in_lanes(std::move(blocks), size, exponentials, units) : LaneField();
  };
  return FieldWithLanes{with_exponentials(std::move(first), size, exponentials, factor_field(exponentials, space)),
                        space, in_lanes};
}

}  // namespace sdgle
