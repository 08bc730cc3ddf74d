#include <gmock/gmock.h>

#include "simulation/ensemble.hpp"
#include "simulation/integrator/bath.hpp"
#include "simulation/integrator/equilibrium.hpp"
#include "tests/support/known_models.hpp"
#include "tests/support/random_model.hpp"

namespace sdgle {
namespace {

// Wrapping a field leaves it without lanes, so the networks are called point by point, in double.
Dynamics without_lanes(Dynamics dynamics) {
  for (Field* field : {&dynamics.free_energy, &dynamics.inverse_mass, &dynamics.memory})
    *field = [inner = *field](std::span<const double> points, std::span<double> values) { inner(points, values); };
  return dynamics;
}

std::vector<PointLanes> random_lanes(std::size_t count, double centre, double spread) {
  Random random(count);
  std::vector<PointLanes> lanes(count);
  for (PointLanes& one : lanes) {
    for (float& value : one) value = static_cast<float>(centre + spread * random.normal());
  }
  return lanes;
}

TEST(Lanes, GiveTheHamiltonianOfTheNetworks) {
  constexpr std::size_t kCvs = 5;
  const Dynamics dynamics = testing::random_model(kCvs, 10, 2, 1).dynamics();
  const std::vector<PointLanes> x = random_lanes(kCvs, 0.5, 0.3);
  const std::vector<PointLanes> p = random_lanes(kCvs, 0, 100);
  Hamiltonian::Terms fast(kCvs);
  Hamiltonian::Terms exact(kCvs);
  Hamiltonian(dynamics, 0.02).evaluate(x.data(), Hamiltonian::Wanted::kEverything, fast);
  Hamiltonian(without_lanes(dynamics), 0.02).evaluate(x.data(), Hamiltonian::Wanted::kEverything, exact);
  for (std::size_t cv = 0; cv < kCvs; ++cv) {
    EXPECT_TRUE(fast.force(cv, p.data()).isApprox(exact.force(cv, p.data()), 1e-4F)) << cv;
    EXPECT_TRUE(fast.velocity(cv, p.data()).isApprox(exact.velocity(cv, p.data()), 1e-4F)) << cv;
  }
  EXPECT_FALSE(lanes_of(with_force(dynamics, std::vector(kCvs, 1.0)).free_energy, {dynamics.space, 1, 1}));
}

// An odd size leaves half a block, and exponentials take the midpoint rule.
TEST(Lanes, StepTheMemoryAsTheDenseFormDoesAndKeepTheGaussian) {
  constexpr std::size_t kCvs = 5;
  for (const bool with_exponentials : {false, true}) {
    Model model = testing::random_model(kCvs, 5, 2, 2);
    if (with_exponentials) {
      model.exponentials = {std::vector(25, 0.7), {1, 2, 3, 4, 5}, make_network(model.space, {8, 10}, 1, 1, 1)};
    }
    const Dynamics dynamics = model.dynamics();
    const auto bath = make_lane_bath(dynamics, 0.1);
    const std::size_t size = kCvs + dynamics.memory_size;
    const std::size_t stored = bath->state_size();
    const std::vector<PointLanes> x = random_lanes(kCvs, 0.5, 0.2);
    Eigen::MatrixXf step(size, stored + bath->normals_per_step());
    for (Eigen::Index column = 0; column < step.cols(); ++column) {
      std::vector<PointLanes> input(step.cols(), PointLanes::Zero());
      std::vector<PointLanes> output(stored);
      input[column].setOnes();
      bath->step(x.data(), kPointsAtOnce, input[0].data(), input[stored].data(), output[0].data());
      for (std::size_t row = 0; row < size; ++row) step(row, column) = output[row][0];
    }
    EXPECT_TRUE(Eigen::MatrixXf(step.lazyProduct(step.transpose())).isIdentity(1e-4F));
    for (std::size_t column = 0; column < size; ++column) {
      const Eigen::VectorXf input = Eigen::VectorXf::Unit(3 * size, column);
      Eigen::VectorXf dense(size);
      make_dense_bath(dynamics, 0.1)->step(x.data(), 1, input.data(), input.data() + size, dense.data());
      EXPECT_LT((dense - step.col(column)).norm(), 1e-4) << column;
    }
  }
}

// No evenly spread point falls into a well that fills 1e-9 of the box. Each CV is in its upper well 1 time in 1 + e.
TEST(Equilibrium, WeighsNarrowWellsOfManyCvs) {
  constexpr std::size_t kCvs = 8;
  constexpr std::size_t kPoints = 1000;
  const auto wells = [](double q) {
    const double offset = std::abs(q) - 1;
    return testing::KnownCv::Value{offset * offset / (2 * 0.05 * 0.05) + (q > 0 ? 1 : 0)};
  };
  const Dynamics dynamics = testing::known_dynamics(std::vector(kCvs, testing::KnownCv{{"x", 0, -2, 2}, wells}), 0.01);
  const std::vector<double> points = equilibrium_points(dynamics, kPoints, Random(1));
  const auto q = Eigen::ArrayXd::Map(points.data(), std::ssize(points));
  const double count = kPoints * kCvs;
  EXPECT_NEAR((q > 0).cast<double>().mean(), 1 / (1 + std::exp(1)), 4.5 * std::sqrt(0.2 / count));
  EXPECT_NEAR((q.abs() - 1).square().mean(), 0.0025, 4.5 * 0.0025 * std::sqrt(2 / count));
}

// With no coupling the motion is deterministic, so halving the step shows the order: the error falls fourfold.
TEST(Integrator, ConvergesAtSecondOrder) {
  for (const std::size_t m : {1, 5}) {
    Model model = testing::random_model(m, m, 2, 3);
    std::ranges::fill(model.memory.offset, 0);
    std::ranges::fill(model.memory.scale, 0);
    const auto end_by = [&](double step) {
      Dynamics dynamics = model.dynamics();
      dynamics.time_step = step;
      Ensemble ensemble(dynamics,
                        {.every = 0.96, .states = {std::vector(m, 0.3), std::vector(m, 1.0), std::vector(m, 0.0)}});
      ensemble.step();
      return Eigen::VectorXd(Eigen::VectorXd::Map(ensemble.state().positions.data(), m));
    };
    // Over three halvings, and above the rounding of a float.
    const Eigen::VectorXd limit = end_by(0.005);
    EXPECT_NEAR(std::log2((end_by(0.16) - limit).norm() / (end_by(0.02) - limit).norm()) / 3, 2, 0.3) << m;
  }
}

}  // namespace
}  // namespace sdgle
