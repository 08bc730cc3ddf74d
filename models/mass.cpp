#include "models/mass.hpp"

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
using autodiff::Var;

// Carries the network's outputs to their places in the row-major T.
Matrix triangle_placement(Index m) {
  Matrix placement = Matrix::Zero(m * (m + 1) / 2, m * m);
  for (Index i = 0, next = m; i < m; ++i) {
    placement(i, i * m + i) = 1;
    for (Index j = 0; j < i; ++j) placement(next++, i * m + j) = 1;
  }
  return placement;
}

Var below_diagonal(const Var& outputs, Index m) { return columns(outputs, m, outputs.cols - m); }

// Row by row, the inverse of a row-major lower triangular matrix. It has no derivative.
Var triangle_inverses(const Var& triangle, Index m) {
  autodiff::Output out = triangle.tape->output(triangle.rows, m * m);
  out.value.setZero();
  const auto t = [&](Index i, Index j) { return triangle.data + triangle.rows * (i * m + j); };
  const auto inverse = [&](Index i, Index j) { return out.value.col(i * m + j).data(); };
  for (Index i = 0; i < m; ++i) {
    for (Index row = 0; row < triangle.rows; ++row) inverse(i, i)[row] = 1 / t(i, i)[row];
    for (Index j = 0; j < i; ++j) {
      for (Index k = j; k < i; ++k) {
#pragma omp simd
        for (Index row = 0; row < triangle.rows; ++row) {
          inverse(i, j)[row] -= inverse(i, i)[row] * t(i, k)[row] * inverse(k, j)[row];
        }
      }
    }
  }
  return out.var;
}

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

// With G = (R T)⁻¹: M⁻¹ = Gᵀ G, and ∂M⁻¹ = −Y − Yᵀ where Y = Gᵀ T⁻¹ ∂T G.
Field inverse_mass_field(const MassModel& mass, const Space& space) {
  const auto m = std::ssize(space);
  const nn::Mlp mlp(mass.network.widths);
  const RowMajorMatrix inverse_factor = inverse_of(matrix_at(mass.mean_factor.data(), m, m));
  const std::vector<double> mean_inverse(inverse_factor.data(), inverse_factor.data() + m * m);
  const Index stride = (1 + m) * m * m;
  return taped_field(m, stride, [=](Tape& tape, std::span<const double> points, std::span<double> values) {
    const Inputs inputs = encode(tape, space, points);
    const nn::Mlp::Pass pass = mlp.pass(borrow_row(tape, mass.network.weights), inputs.values);
    const Index rows = inputs.values.rows;
    const Var diagonal = exp(columns(pass.output(), 0, m));
    const auto triangle = [&](const Var& on_diagonal, const Var& outputs) {
      autodiff::Output out = tape.output(rows, m * m);
      out.value.setZero();
      for (Index i = 0, next = m; i < m; next += i++) {
        std::copy_n(outputs.data + rows * next, rows * i, out.value.col(i * m).data());
        std::copy_n(on_diagonal.data + rows * i, rows, out.value.col(i * m + i).data());
      }
      return out.var;
    };
    const auto write = [&](Index k, double factor, const Var& batch) {
      for (Index row = 0; row < rows; ++row) {
        double* out = &values[row * stride + k * m * m];
        for (Index i = 0; i < m; ++i) {
          for (Index j = 0; j <= i; ++j) {
            out[i * m + j] = out[j * m + i] = factor * (batch.value()(row, i * m + j) + batch.value()(row, j * m + i));
          }
        }
      }
    };
    const Var inverse = triangle_inverses(triangle(diagonal, pass.output()), m);
    const Var g = batch_product(inverse, repeat_row(borrow_row(tape, mean_inverse), rows), m);
    const Var transposed = batch_transpose(g, m);
    write(0, 0.5, batch_product(transposed, g, m));
    const Var left = batch_product(transposed, inverse, m);
    for (Index k = 0; k < m; ++k) {
      const Var owned = slice(inputs.owners, k * inputs.owners.rows, 1, inputs.owners.rows);
      const Var change = pass.derivative_along(inputs.slopes * repeat_row(owned, rows));
      const Var slope = triangle(diagonal * columns(change, 0, m), change);
      write(1 + k, -1 / space[k].span(), batch_product(left, batch_product(slope, g, m), m));
    }
  });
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
  return {examples.chosen.size(),
          [=, mlp = nn::Mlp(mass.network.widths), inputs = encoded(space, examples.points),
           placement = triangle_placement(m)](const Var& parameters, std::span<const std::size_t> batch) {
            Tape& tape = *parameters.tape;
            const Var outputs = mlp(parameters, take_rows(tape, inputs, batch));
            const Var logarithms = columns(outputs, 0, m);
            const Var t = matmul(join_columns(exp(logarithms), below_diagonal(outputs, m)), tape.borrow(placement));
            return 0.5 * sum(batch_product_transposed(t, t, m) * take_rows(tape, squares, batch)) -
                   sum(logarithms * take_rows(tape, weights, batch));
          }};
}

}  // namespace sdgle
