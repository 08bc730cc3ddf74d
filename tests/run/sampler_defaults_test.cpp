#include <gtest/gtest.h>

#include "pipeline/config.hpp"
#include "pipeline/config_system.hpp"
#include "pipeline/sample.hpp"
#include "sampling/consensus/memory_residual.hpp"
#include "tests/support/known_models.hpp"

namespace sdgle {
namespace {

// Runs whose velocity keeps `kept` of itself from frame to frame.
Trajectories runs_from(double start, double kept, std::size_t count, Random& random) {
  Trajectories runs{{{"x"}}, 1, {}};
  for (std::size_t k = 0; k < count; ++k) {
    Segment& run = runs.segments.emplace_back(1, 2000);
    run.positions[0] = static_cast<float>(start);
    double v = 0;
    for (float& velocity : run.velocities) velocity = static_cast<float>(v = kept * v + random.normal());
  }
  return runs;
}

TEST(MemoryResidual, IsLargeOnlyWhereTheNearestRunsHadAnotherMemory) {
  Random random(1);
  KnownCorrelations known;
  known.add(runs_from(0, 0.9, 8, random));
  known.add(runs_from(5, -0.9, 8, random));
  const auto mean_miss = [&](double start) {
    const std::vector<double> misses = known.misses(runs_from(start, 0.9, 32, random), std::vector{1.0});
    return Eigen::VectorXd::Map(misses.data(), 32).mean();
  };
  // The odd lags differ by 2 · 0.9ᵏ. One half's noise is (1 + 0.81) / (1 − 0.81) / 1000 a lag.
  const double expected = 4 * 0.81 / (1 - 0.81 * 0.81) / 64;
  EXPECT_NEAR(mean_miss(4), expected, 0.2 * expected);
  EXPECT_LT(mean_miss(1), 0.0095);
}

SamplerOptions options_for_chain(const std::string& sampling) {
  const Config config(ConfigTable::parse(
      "[system]\nengine = 'bead-spring'\npreset = 'paper'\n[sampling]\nwalkers = 16\n" + sampling, "job.toml"));
  return Sampler(*make_engine(config.system(), {}), config.sampling, network_learner()).options();
}

TEST(IsolatedSystem, KeepsOptionsThatWereAskedFor) {
  const SamplerOptions asked = options_for_chain("kappa_low = 10\ntempering = 8");
  EXPECT_EQ(asked.consensus.kappa_low, 10);
  EXPECT_EQ(asked.tempering, 8);
  EXPECT_LT(options_for_chain("").consensus.kappa_low, 1);
}

// Two end beads of mass 1 have ⟨v²⟩ = 2 at any distance.
TEST(IsolatedSystem, HasFreeRunsAtItsOwnTemperatureByDefault) {
  const Config config(
      ConfigTable::parse("[system]\nengine = 'bead-spring'\npreset = 'paper'\n[sampling]\nrestrained_time = "
                         "30\nfree_time = 60\nmemory_share = 0.3",
                         "job.toml"));
  const auto engine = make_engine(config.system(), {});
  Sampler sampler(*engine, config.sampling, network_learner());
  std::vector<double> squares;
  for (int round = 0; round < 60; ++round) {
    for (const Segment& run : sampler.next_round().free_runs.segments)
      squares.push_back(
          Eigen::ArrayXf::Map(run.velocities.data(), static_cast<Eigen::Index>(run.frames)).square().mean());
  }
  const testing::ReplicaMean found(squares);
  EXPECT_NEAR(found.mean, 2, 0.01 + 3 * found.error);
}

}  // namespace
}  // namespace sdgle
