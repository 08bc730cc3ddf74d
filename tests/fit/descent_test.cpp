#include <cmath>

#include <gtest/gtest.h>

#include "core/archive.hpp"
#include "core/parallel.hpp"
#include "fit/parameters/memory_directions.hpp"
#include "fit/stages/stages.hpp"
#include "simulation/ensemble.hpp"
#include "tests/support/random_model.hpp"

namespace sdgle {
namespace {

// A run of a known model, and what a fit would have measured in it.
class KnownRun : public ::testing::Test {
 protected:
  // `discord` moves a share of the held-out sums to the others, so that the same data seems noisier.
  [[nodiscard]] MemoryModel descended(const Model& model, double discord = 0) {
    Checkpoint none({}, 0, 0);
    const FitContext fit{data, Beginning::kEquilibrium, {}, options, none};
    const VelocityView view{plan, anchors};
    SplitCorrelations split =
        conditional_correlations(data, truth.dynamics(), anchors, view.correlation_options(fit.protocol()));
    for (std::size_t e = 0; e < split.training.sums.size(); ++e) {
      split.training.sums[e] += discord * split.held_out.sums[e];
      split.held_out.sums[e] *= 1 - discord;
    }
    const LaplacePoints points(plan.lags, plan.scales.ringing / plan.spacing, plan.scales.top_frequency * plan.spacing);
    return descend(fit, view, model, split, {split.whole(), truth, points});
  }

  // The root mean square error of C_vv, in units of C_vv(0), in a run that the descent has not seen.
  [[nodiscard]] double error_of(const Model& model) const {
    const auto correlations = [&](const Model& of) -> Eigen::ArrayXd {
      const Dynamics dynamics = of.dynamics();
      const Trajectories run = simulate(dynamics, {.replicas = 64, .every = plan.spacing, .seed = 9}, 30'000);
      const Correlations sums = conditional_correlations(run, dynamics, anchors, {.lags = plan.lags}).whole();
      Eigen::ArrayXXd values(plan.lags, anchors.size());
      for (std::size_t anchor = 0; anchor < anchors.size(); ++anchor) {
        const double* series = &sums.sums[sums.index(anchor, Correlations::kVelocity, 0, 0)];
        values.col(anchor) = Eigen::ArrayXd::Map(series, plan.lags) / series[0];
      }
      return values.reshaped();
    };
    return std::sqrt((correlations(model) - correlations(truth)).square().mean());
  }

  Model truth = testing::random_model(1, 2, 2, 3);
  Trajectories data = simulate(truth.dynamics(), {.replicas = 32, .every = 0.06}, 60'000);
  FitOptions options{.kT = truth.kT, .anchors = 4, .effort = 0.1};
  FitPlan plan{data, options};
  Anchors anchors{data, plan.anchors, Random(1)};
};

TEST_F(KnownRun, DescentMendsAWrongMemoryOnAnyThreads) {
  const MemoryDirections directions(truth.memory, truth.space, anchors.centres(), 2);
  Random random(5);
  Model wrong = truth;
  wrong.memory =
      directions.moved(Eigen::VectorXd::NullaryExpr(directions.size(), [&] { return 0.1 * random.normal(); }));
  Model mended = truth;
  set_threads(2);
  mended.memory = descended(wrong);
  EXPECT_LT(error_of(mended), error_of(wrong) / 3);
  set_threads(1);
  EXPECT_TRUE(pack(descended(wrong)) == pack(mended.memory));
}

// The data misses even the right memory by about its noise, so whether descent starts is chance unless that is ample.
TEST_F(KnownRun, DescentLeavesTheRightMemoryAloneOrWithinTheNoise) {
  EXPECT_TRUE(pack(descended(truth, 0.1)) == pack(truth.memory));
  Model moved = truth;
  moved.memory = descended(truth);
  const double origins = static_cast<double>(data.frames()) / static_cast<double>(plan.stride * anchors.size());
  EXPECT_LT(error_of(moved), 2 / std::sqrt(origins));
}

}  // namespace
}  // namespace sdgle
