#include "models/exponentials.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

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

}  // namespace

Field with_exponentials(Field first, std::size_t size, const Exponentials& exponentials, const Space& space) {
  return
      [first = std::move(first), size, m = space.size(), couplings = exponentials.couplings, rates = exponentials.rates,
       factors = factor_field(exponentials, space)](std::span<const double> points, std::span<double> values) {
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

}  // namespace sdgle
