#include "simulation/integrator/bath.hpp"

#include <gtest/gtest.h>

#include "core/linear_algebra.hpp"
#include "core/random.hpp"
#include "tests/support/known_models.hpp"

namespace sdgle {
namespace {

// A constant memory of random 2 × 2 blocks, with a mass that mixes the CVs.
Dynamics paired_dynamics(std::size_t m, std::size_t d) {
  Dynamics dynamics = testing::known_dynamics(std::vector(m, testing::harmonic_cv(1)), 0.05);
  Random random(m, d);
  std::vector<double> memory((m + d) * d);
  for (std::size_t e = 0; e < m * d; ++e) memory[e] = random.normal();
  for (std::size_t i = 0; i < d; ++i) {
    memory[(m + i) * d + i] = -1 - 3 * random.uniform();
    if (i % 2 == 0) continue;
    memory[(m + i) * d + i - 1] = 5 * random.normal();
    memory[(m + i - 1) * d + i] = random.uniform() - memory[(m + i) * d + i - 1];
  }
  std::vector<double> mass((1 + m) * m * m);
  for (std::size_t e = 0; e < m * m; ++e) mass[e] = e % (m + 1) == 0 ? 1.5 : 0.4;
  const auto constant = [](std::vector<double> values) -> Field {
    return [values = std::move(values)](std::span<const double>, std::span<double> out) {
      for (std::size_t e = 0; e < out.size(); ++e) out[e] = values[e % values.size()];
    };
  };
  dynamics.memory_size = d;
  dynamics.memory = constant(memory);
  dynamics.inverse_mass = constant(mass);
  return dynamics;
}

// A step is linear: its matrix has a column for each number of the state, and then for each normal.
Eigen::MatrixXd matrix_of_step(const Bath& bath, std::size_t m) {
  const std::size_t size = bath.state_size();
  const std::vector<PointLanes> x(m, PointLanes::Constant(0.5F));
  Eigen::MatrixXd matrix(size, size + bath.normals_per_step());
  for (Eigen::Index column = 0; column < matrix.cols(); ++column) {
    const Eigen::VectorXf input = Eigen::VectorXf::Unit(matrix.cols() + kPointsAtOnce, column);
    Eigen::VectorXf output = input.head(size);
    bath.step(x.data(), 1, input.data(), input.data() + size, output.data());
    matrix.col(column) = output.cast<double>();
  }
  return matrix;
}

TEST(PairedBath, KeepsTheGaussianAndFollowsTheExactStep) {
  for (const auto& [m, d] : {std::pair<std::size_t, std::size_t>{1, 17}, {2, 36}, {3, 9}, {5, 10}}) {
    const Dynamics dynamics = paired_dynamics(m, d);
    const Eigen::MatrixXd step = matrix_of_step(*make_paired_bath(dynamics, 0.02), m);
    const Eigen::MatrixXd covariance = step.lazyProduct(step.transpose());
    EXPECT_TRUE(covariance.isIdentity(1e-5)) << m;

    // The momenta's response after 20 steps, beside that of the matrix exponential or the dense Padé form.
    const auto other = m <= 3 ? make_exact_bath(dynamics, 0.02) : make_dense_bath(dynamics, 0.02);
    const auto response = [m = m](const Eigen::MatrixXd& matrix) -> Eigen::MatrixXd {
      Eigen::MatrixXd y = Eigen::MatrixXd::Identity(matrix.rows(), m);
      for (int count = 0; count < 20; ++count) y = matrix.leftCols(matrix.rows()).lazyProduct(y).eval();
      return y.topRows(m);
    };
    EXPECT_LT((response(step) - response(matrix_of_step(*other, m))).norm(), 1e-4) << m;
  }
}

TEST(MidpointBath, IsTheSameOfEveryKind) {
  for (const std::size_t m : {1, 2, 3, 5}) {
    Dynamics dynamics = paired_dynamics(m, 3 * m);
    dynamics.midpoint_bath = true;
    const Eigen::MatrixXd paired = matrix_of_step(*make_paired_bath(dynamics, 0.4), m);
    EXPECT_TRUE(Eigen::MatrixXd(paired.lazyProduct(paired.transpose())).isIdentity(1e-5)) << m;
    const Eigen::MatrixXd other =
        matrix_of_step(*(m <= 3 ? make_exact_bath(dynamics, 0.4) : make_dense_bath(dynamics, 0.4)), m);
    EXPECT_LT((paired.topLeftCorner(m, m) - other.topLeftCorner(m, m)).norm(), 1e-5) << m;
  }
}

}  // namespace
}  // namespace sdgle
