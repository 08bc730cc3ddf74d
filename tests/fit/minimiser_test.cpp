#include "fit/minimiser.hpp"

#include <cmath>

#include <gtest/gtest.h>

#include "core/error.hpp"

namespace sdgle {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

// Statistics exp(x_k), a hundred of each, whose data has the noise σ. A run of L lengths has σ / √L.
class NoisyExponentials : public ::testing::Test {
 protected:
  static constexpr double kNoise = 0.1;
  static constexpr Eigen::Index kEach = 100;

  static MatrixXd normals(Eigen::Index columns, Random random) {
    return MatrixXd::NullaryExpr(2 * kEach, columns, [&] { return random.normal(); });
  }

  Minimum minimum_of(double second, std::vector<std::vector<Eigen::Index>> optional = {}) {
    const VectorXd truth = (VectorXd(2) << 1, second).finished();
    const LeastSquares problem{
        .name = "test",
        .misses = [&](const VectorXd& x, double lengths, std::uint64_t seed) -> VectorXd {
          simulated += lengths;
          if (x[0] > unstable_above) {
            ++diverged;
            fail<UnstableRun>("diverged");
          }
          return VectorXd(x.array().exp() - truth.array().exp()).replicate(kEach, 1) +
                 kNoise * (normals(1, Random(seed)) / std::sqrt(lengths) - normals(1, Random(1)));
        },
        .slopes = [](const VectorXd& x, std::uint64_t) -> MatrixXd {
          return MatrixXd(VectorXd(x.array().exp()).asDiagonal()).replicate(kEach, 1);
        },
        .weights = [](const VectorXd& misses) { return VectorXd::Constant(misses.size(), 1 / kNoise); },
        .scatter = kNoise * normals(400, Random(2)),
        .centres = VectorXd::Zero(2),
        .widths = VectorXd::Constant(2, 10),
        .optional = std::move(optional),
        .radius = 2,
        .longest_run = 8,
        .rounds = 100,
        .most_slopes = 100};
    Checkpoint none({}, 0, 0);
    return minimise(problem, {VectorXd::Zero(2)}, none, Random(3));
  }

  double unstable_above = HUGE_VAL;
  double simulated = 0;
  int diverged = 0;
};

TEST_F(NoisyExponentials, StopsWithinTheNoiseAndKnowsItsError) {
  const Minimum found = minimum_of(-1);
  for (const auto& [k, truth] : {std::pair(0, 1.0), {1, -1.0}}) {
    const double error = kNoise / std::sqrt(kEach) / std::exp(truth);
    EXPECT_NEAR(found.x[k], truth, 4 * error);
    // 400 replicates give a spread to 3.5 %.
    EXPECT_NEAR(found.replicates.row(k).norm() / 20 * found.jacobian(k, k) / (kNoise / std::sqrt(kEach)), 1, 0.15);
    EXPECT_NEAR(found.jacobian(k, k) / std::exp(truth), 1, 0.2);
  }
  EXPECT_LT(simulated, 4 * 16) << "it went on far beyond what the noise calls for";
}

TEST_F(NoisyExponentials, TakesADivergenceAsARejectedStep) {
  unstable_above = 1.2;
  EXPECT_NEAR(minimum_of(-1).x[0], 1, 4 * kNoise / std::sqrt(kEach) / std::exp(1));
  EXPECT_GT(diverged, 0);
}

TEST_F(NoisyExponentials, FreesOptionalParametersOnlyIfTheDataAsks) {
  EXPECT_NEAR(minimum_of(0.2, {{1}}).x[1], 0.2, 4 * kNoise / std::sqrt(kEach));
  EXPECT_EQ(minimum_of(0, {{1}}).x[1], 0);
}

}  // namespace
}  // namespace sdgle
