#include "analysis/validation/chains.hpp"

#include <cmath>

#include <gtest/gtest.h>

#include "simulation/measure/relaxation.hpp"
#include "tests/report/known_systems.hpp"

namespace sdgle {
namespace {

// A chain that leaves −1 with the probability 0.01 a frame, and 1 with 0.03: its second eigenvalue is 0.96.
TEST(Chains, GiveTheRelaxationTimeAndTheStayingOfATwoStateChain) {
  Random random(5);
  std::vector<float> run(400'000, -1);
  for (std::size_t k = 1; k < run.size(); ++k)
    run[k] = random.uniform() < (run[k - 1] < 0 ? 0.01 : 0.03) ? -run[k - 1] : run[k - 1];
  const Trajectories data = known::series(known::line(), 1, {run});
  const MeasurePlan plan{.centring = centring_of(data),
                         .axes = {Axis{}},
                         .states = {{"low", {Region::ball({-1}, 0.5)}}, {"high", {Region::ball({1}, 0.5)}}},
                         .cells = Anchors(data, 2, Random())};
  const LaggedPairs pairs = lagged_pairs(data, *plan.cells, 16);
  ASSERT_EQ(pairs.size(), 5U);
  const std::vector<double> times = relaxation_times(pairs, 0);
  const std::vector<double> staying = staying_probabilities(pairs, plan, 1);
  const std::vector<double> predicted = staying_probabilities(markov_prediction(pairs, 0), plan, 1);
  // The data holds 6,000 transitions, so four standard errors are about 6 %.
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    const double left = 0.75 * (1 - std::pow(0.96, 1 << k));
    EXPECT_NEAR(times[k] * -std::log(0.96), 1, 0.06);
    EXPECT_NEAR(1 - staying[k], left, 0.08 * left);
    EXPECT_NEAR(1 - predicted[k], left, 0.08 * left);
  }
}

TEST(Chains, TakeNoProcessFromEmptyCells) {
  Eigen::MatrixXd pairs = Eigen::MatrixXd::Zero(5, 5);
  pairs.topLeftCorner(2, 2) << 7000, 500, 500, 2000;
  const Relaxations found = relaxations_of(pairs);
  EXPECT_NEAR(found.remaining[0], 1 - 500.0 / 7500 - 500.0 / 2500, 1e-9);
  EXPECT_NEAR(found.balance, 0.75 * 0.25, 1e-9);
}

}  // namespace
}  // namespace sdgle
