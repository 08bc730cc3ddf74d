#include "models/mass.hpp"

#include <algorithm>
#include <cmath>

#include "autodiff/operations.hpp"
#include "autodiff/small_matrices.hpp"
#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "models/inputs.hpp"
#include "models/occupancy_examples.hpp"
#include "nn/mlp.hpp"

namespace sdgle {
namespace {

using autodiff::Index;
using autodiff::Matrix;
using autodiff::Tape;

// Carries the network's outputs to their places in the row-major T.
Matrix triangle_placement(Index m) {
  Matrix placement = Matrix::Zero(m * (m + 1) / 2, m * m);
  for (Index i = 0, next = m; i < m; ++i) {
    placement(i, i * m + i) = 1;
    for (Index j = 0; j < i; ++j) placement(next++, i * m + j) = 1;
  }
  return placement;
}

// With G = (R T)⁻¹: M⁻¹ = Gᵀ G, and ∂M⁻¹ = −Y − Yᵀ where Y = Gᵀ T⁻¹ ∂T G. All but Y are triangular, and row-major.
template <typename T>
class InverseMass {
 public:
  using Lanes = Eigen::Array<T, kPointsAtOnce, 1>;

  // `inverse_factor` is R⁻¹.
  InverseMass(const Network& network, const RowMajorMatrix& inverse_factor)
      : m_(inverse_factor.rows()),
        mlp_(network.widths),
        weights_(network.weights.begin(), network.weights.end()),
        mean_(inverse_factor.data(), inverse_factor.data() + m_ * m_) {}

  // For 16 points, as a LaneField does. Slopes are per span.
  [[gnu::flatten]] void write(const InputsOf<T>& inputs, bool slopes, Lanes* values) const {
    const Index m = m_;
    auto& tape = *inputs.values.tape;
    const auto pass = mlp_.pass(borrow_row(tape, weights_), inputs.values);
    auto* const t = reinterpret_cast<Lanes*>(tape.scratch(kPointsAtOnce, 6 * m * m).data());
    Lanes* const inverse = t + m * m;
    Lanes* const g = inverse + m * m;
    Lanes* const left = g + m * m;
    Lanes* const change = left + m * m;
    Lanes* const right = change + m * m;
    unpack(pass.output(), t);
    for (Index i = 0; i < m; ++i) {
      t[i * m + i] = t[i * m + i].exp();
      inverse[i * m + i] = 1 / t[i * m + i];
      for (Index j = 0; j < i; ++j) inverse[i * m + j] = -inverse[i * m + i] * dot(t + i * m, 1, inverse + j, m, j, i);
      for (Index j = 0; j <= i; ++j) g[i * m + j] = dot(inverse + i * m, 1, &mean_[j], m, j, i + 1);
    }
    for (Index i = 0; i < m; ++i) {
      for (Index j = 0; j <= i; ++j) values[i * m + j] = values[j * m + i] = dot(g + i, m, g + j, m, i, m);
    }
    if (!slopes) return;
    for (Index i = 0; i < m; ++i) {
      for (Index j = 0; j < m; ++j) left[i * m + j] = -dot(g + i, m, inverse + j, m, std::max(i, j), m);
    }
    for (Index k = 0; k < m; ++k) {
      const auto owned = slice(inputs.owners, k * inputs.owners.rows, 1, inputs.owners.rows);
      unpack(pass.derivative_along(inputs.slopes * repeat_row(owned, kPointsAtOnce)), change);
      Lanes& logarithm = values[(1 + m) * m * m + k].setZero();
      Lanes* const slope = values + (1 + k) * m * m;
      for (Index i = 0; i < m; ++i) {
        logarithm += change[i * m + i];
        change[i * m + i] *= t[i * m + i];
        for (Index j = 0; j <= i; ++j) right[i * m + j] = dot(change + i * m, 1, g + j, m, j, i + 1);
      }
      for (Index i = 0; i < m; ++i) {
        for (Index j = 0; j <= i; ++j) {
          slope[i * m + j] = slope[j * m + i] =
              dot(left + i * m, 1, right + j, m, j, m) + dot(left + j * m, 1, right + i, m, i, m);
        }
      }
    }
  }

 private:
  [[gnu::always_inline]] static Lanes dot(const Lanes* a, Index a_step, const auto* b, Index b_step, Index first,
                                          Index end) {
    Lanes total = Lanes::Zero();
    for (Index k = first; k < end; ++k) total += a[k * a_step] * b[k * b_step];
    return total;
  }

  void unpack(const autodiff::generic::Var<T>& outputs, Lanes* triangle) const {
    for (Index i = 0, next = m_; i < m_; ++i) {
      triangle[i * m_ + i] = Lanes::Map(outputs.data + i * kPointsAtOnce);
      for (Index j = 0; j < i; ++j) triangle[i * m_ + j] = Lanes::Map(outputs.data + next++ * kPointsAtOnce);
    }
  }

  Index m_;
  nn::Mlp mlp_;
  std::vector<T> weights_;
  std::vector<T> mean_;
};

}  // namespace

MassModel make_mass(const Space& space, double kT, const Occupancy& occupancy, std::uint64_t seed) {
  const std::size_t m = space.size();
  Matrix square = Matrix::Zero(m, m);
  for (std::size_t point = 0; point < occupancy.size(); ++point) {
    square += occupancy.share[point] * matrix_at(&occupancy.square_velocity[point * m * m], m, m);
  }
  return {constant_mass(space, kT, square).mean_factor,
          make_network(space, {24, 24, static_cast<std::int64_t>(m * (m + 1) / 2)}, seed, 1.5, 0)};
}

MassModel constant_mass(const Space& space, double kT, const Matrix& square) {
  const std::size_t m = space.size();
  const Eigen::VectorXd speeds = square.diagonal().cwiseSqrt();
  for (std::size_t cv = 0; cv < m; ++cv) {
    if (!(speeds[cv] > 0)) fail("the CV '{}' never moves, so it has no mass; leave it out", space[cv].name);
  }
  const Matrix correlation = speeds.cwiseInverse().asDiagonal() * square * speeds.cwiseInverse().asDiagonal();
  if (principal_factor(correlation).rightCols(1).squaredNorm() < 1e-6) {
    fail("the velocity of one CV follows from those of the others, so the mass is singular; leave one CV out");
  }
  const RowMajorMatrix factor =
      std::sqrt(kT) * speeds.cwiseInverse().asDiagonal() * cholesky_factor(inverse_of(correlation), "the mass");
  return {{factor.data(), factor.data() + factor.size()},
          make_network(space, {static_cast<std::int64_t>(m * (m + 1) / 2)}, 0, 0, 0)};
}

Field inverse_mass_field(const MassModel& mass, const Space& space) {
  const std::size_t m = space.size();
  const RowMajorMatrix inverse_factor = inverse_of(matrix_at(mass.mean_factor.data(), m, m));
  const std::size_t stride = (1 + m) * m * m;
  const auto exact = [=, of_points = InverseMass<double>(mass.network, inverse_factor)](
                         Tape& tape, std::span<const double> points, std::span<double> values) {
    std::vector<InverseMass<double>::Lanes> lanes(stride + m);
    std::vector<double> padded(kPointsAtOnce * m);
    for (std::size_t first = 0; first < points.size() / m; first += kPointsAtOnce) {
      const std::size_t count = std::min(kPointsAtOnce, points.size() / m - first);
      for (std::size_t e = 0; e < padded.size(); ++e) padded[e] = points[first * m + e % (count * m)];
      tape.clear();
      of_points.write(encode(tape, space, padded), true, lanes.data());
      for (std::size_t field = 0; field < stride; ++field) {
        const double unit = field < m * m ? 1 : 1 / space[field / (m * m) - 1].span();
        for (std::size_t lane = 0; lane < count; ++lane)
          values[(first + lane) * stride + field] = unit * lanes[field][lane];
      }
    }
  };
  const auto in_lanes = [=, network = mass.network](const LaneUnits& units) -> LaneField {
    RowMajorMatrix scaled = inverse_factor;
    for (std::size_t cv = 0; cv < m; ++cv) scaled.col(cv) *= std::sqrt(units.kT) * units.time / space[cv].span();
    return
        [space, of_lanes = InverseMass<float>(network, scaled)](const PointLanes* x, bool slopes, PointLanes* values) {
          of_lanes.write(encode_lanes(space, x), slopes, values);
        };
  };
  return FieldWithLanes{taped_field(m, stride, exact), space, in_lanes};
}

nn::Objective mass_loss(const MassModel& mass, const Space& space, double kT, const Occupancy& occupancy) {
  constexpr double kPull = 1e-3;  // of a usual share
  const auto m = std::ssize(space);
  const OccupancyExamples examples(occupancy);
  const Matrix factor = matrix_at(mass.mean_factor.data(), m, m) / std::sqrt(kT);
  Matrix squares(examples.chosen.size(), m * m);
  Matrix weights(examples.chosen.size(), m);
  for (Index row = 0; row < squares.rows(); ++row) {
    const std::size_t point = examples.chosen[row];
    const double share = occupancy.share[point] / occupancy.usual_share[point];
    const Matrix whitened = factor.transpose() * matrix_at(&occupancy.square_velocity[point * m * m], m, m) * factor;
    squares.row(row) = (share * whitened + kPull * Matrix::Identity(m, m)).reshaped().transpose();
    weights.row(row).setConstant(share + kPull);
  }
  const auto loss = [=, mlp = nn::Mlp(mass.network.widths), inputs = encoded(space, examples.points),
                     placement = triangle_placement(m)](const auto& parameters, std::span<const std::size_t> batch) {
    auto& tape = *parameters.tape;
    const auto outputs = mlp(parameters, take_rows(tape, inputs, batch));
    const auto logarithms = columns(outputs, 0, m);
    const auto t = matmul(join_columns(exp(logarithms), columns(outputs, m, outputs.cols - m)), tape.borrow(placement));
    return 0.5 * sum(batch_product_transposed(t, t, m) * take_rows(tape, squares, batch)) -
           sum(logarithms * take_rows(tape, weights, batch));
  };
  return {examples.chosen.size(), nn::FloatLoss::of(loss)};
}

}  // namespace sdgle
