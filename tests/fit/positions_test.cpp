// Fits to positions, against a particle whose truth is known.

#include <cmath>
#include <filesystem>
#include <numbers>
#include <thread>

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "analysis/rates.hpp"
#include "core/archive.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "fit/fit.hpp"
#include "fit/statistics/views.hpp"
#include "simulation/ensemble.hpp"
#include "tests/scratch.hpp"
#include "tests/support/hidden_beads.hpp"
#include "tests/support/known_models.hpp"

namespace sdgle {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using testing::HiddenBeads;
using ::testing::IsEmpty;

const std::vector<State> kTwoWells{{"left", {Region::ball({-1}, 0.3)}}, {"right", {Region::ball({1}, 0.3)}}};

double friction_at(const Model& model, double q) { return properties_at(model.dynamics(), {&q, 1}).friction[0]; }

// Within four standard errors of the data's count, and of the model's, which has ten times as many events.
void expect_rate_of(const Model& model, const Trajectories& data) {
  const PairKinetics seen = rates_of(data, kTwoWells).kinetics.pairs[0];
  const double time = 10 * data.dt * static_cast<double>(data.frames());
  const Rates own = rates_of(model, kTwoWells, {.precision = 1e-3, .seconds = 0, .time = time, .every = data.dt});
  EXPECT_NEAR(std::log(own.kinetics.pairs[0].rate.value / seen.rate.value), 0, 4 * std::sqrt(1.1 / seen.transitions));
}

// x' = a x + noise, of unit variance.
Trajectories autoregression(double a, std::size_t frames) {
  Trajectories data{{{.name = "x"}}, 1, {Segment(1, frames)}};
  Random random(3);
  double x = 0;
  for (float& q : data.segments[0].positions)
    q = static_cast<float>(x = a * x + std::sqrt(1 - a * a) * random.normal());
  data.measure_ranges();
  return data;
}

// Two Gaussians with the correlation ρ lie on opposite sides of their mean with the probability arccos(ρ) / π.
TEST(Crossings, AreThoseOfAGaussianProcess) {
  const double a = 0.95;
  const Trajectories data = autoregression(a, 400'000);
  PositionViews views(data);
  const Crossings& crossings = views.at(1).crossings;
  int compared = 0;
  for (Eigen::Index k = 0; k < crossings.size(); ++k) {
    const Crossings::Statistic& statistic = crossings.statistics()[k];
    if (statistic.kind != Crossings::kThreshold || statistic.side != 0xFF) continue;
    const double expected = std::log(2 * std::acos(std::pow(a, statistic.lag)) / std::numbers::pi);
    EXPECT_NEAR(crossings.observed[k], expected, 4 * crossings.errors[k]) << statistic.lag;
    EXPECT_LT(crossings.errors[k], 0.015);
    ++compared;
  }
  EXPECT_GE(compared, 6);
  // Twelve regions resolve the eigenfunction to a few per cent, and the data holds 10,000 relaxations.
  EXPECT_NEAR(crossings.slowest_frames, -1 / std::log(a), 0.08 * 19.5);
}

TEST(PositionFit, RecoversSlowMemoryAndInventsNoStateDependence) {
  const HiddenBeads truth{.force = testing::double_well_force(2), .springs = {{3, 20}}};
  const Trajectories data = truth.run(4, 25'000, 50, 1);
  const Model model = fit(data, {.kT = 1, .effort = 0.15});
  EXPECT_EQ(model.summary.statistics, Statistics::kPositions);
  EXPECT_TRUE(model.nominal_mass);
  EXPECT_FALSE(model.state_dependent());
  EXPECT_THAT(model.warnings, IsEmpty());
  // The data holds 1,000 relaxations, which fix the friction of 2 + 3 · 20 to about 5 %.
  EXPECT_NEAR(std::log(friction_at(model, 0) / 62), 0, 0.25);
  const auto energy = [&](double q) { return properties_at(model.dynamics(), {&q, 1}).free_energy; };
  EXPECT_NEAR(energy(0) - (energy(-1) + energy(1)) / 2, 2, 0.15);
  EXPECT_LT(model.summary.distance, 2.5 * model.summary.noise);
  expect_rate_of(model, data);
}

TEST(PositionFit, FindsAFrictionThatDependsOnTheState) {
  const HiddenBeads truth{.force = testing::double_well_force(1),
                          .friction = [](double q) { return 20 * std::exp(0.8 * q); }};
  const Trajectories data = truth.run(4, 25'000, 25, 2);
  const Model model = fit(data, {.kT = 1, .effort = 0.15});
  EXPECT_TRUE(model.state_dependent());
  // The ends differ by a factor of 5.
  for (const double q : {-1.0, 0.0, 1.0})
    EXPECT_NEAR(std::log(friction_at(model, q) / truth.friction(q)), 0, 0.35) << q;
  expect_rate_of(model, data);
}

TEST(PositionFit, TakesAPeriodicCvBesideAnother) {
  testing::KnownCv angle{{.name = "phi", .period = 2 * std::numbers::pi, .lower = -std::numbers::pi}, [](double q) {
                           return testing::KnownCv::Value{-std::cos(2 * q), 2 * std::sin(2 * q)};
                         }};
  angle.friction = [](double) { return 8.0; };
  angle.memory_time = 0.05;
  testing::KnownCv line = testing::harmonic_cv(2);
  line.friction = [](double) { return 20.0; };
  line.memory_time = 0.05;
  const Trajectories data = simulate(testing::known_dynamics({angle, line}, 0.025), {.replicas = 16, .every = 1}, 4000);
  const Model model = fit(data, {.kT = 1, .memory = MemoryKind::kConstant, .effort = 0.06});
  ASSERT_EQ(model.summary.statistics, Statistics::kPositions) << "these velocities are independent";
  const std::vector<double> friction = properties_at(model.dynamics(), std::vector{0.0, 0.0}).friction;
  EXPECT_NEAR(std::log(friction[0] / 8), 0, 0.25);
  EXPECT_NEAR(std::log(friction[3] / 20), 0, 0.25);
  EXPECT_NEAR(friction[1] / std::sqrt(8 * 20), 0, 0.2);
}

TEST(PositionFit, GivesFineFramesTheirSlowMemory) {
  const HiddenBeads truth{.force = testing::double_well_force(2), .springs = {{10, 0.2}, {3, 100}}};
  const Trajectories data = truth.run(4, 400'000, 2, 3, true);
  const Model model = fit(data, {.kT = 1, .features = 2, .refinements = 0, .effort = 0.15});
  EXPECT_EQ(model.summary.statistics, Statistics::kVelocities);
  EXPECT_FALSE(model.nominal_mass);
  EXPECT_NEAR(properties_at(model.dynamics(), std::vector{1.0}).mass[0], 1, 0.05);
  // The lags end near 40. The data holds 150 relaxations, which fix the friction to about 15 %.
  for (const double q : {-1.0, 0.0, 1.0}) EXPECT_NEAR(std::log(friction_at(model, q) / 304), 0, 0.6) << q;
  expect_rate_of(model, data);
}

TEST(PositionFit, IsTheSameOnAnyThreadsAndAfterAnInterruption) {
  const testing::Scratch scratch;
  const Trajectories data = autoregression(0.8, 5000);
  FitOptions options{.kT = 1, .effort = 0.01};
  set_threads(1);
  const std::string alone = pack(fit(data, options));
  set_threads(2);
  options.checkpoint = scratch / "fit.checkpoint";
  options.checkpoint_interval = 0;
  // Stopped once the checkpoint holds the free energy and some rounds.
  std::jthread stopper([&](const std::stop_token& done) {
    std::error_code missing;
    while (!done.stop_requested() && (std::filesystem::file_size(options.checkpoint, missing) < 90'000 || missing))
      std::this_thread::yield();
    set_stop_requested(true);
  });
  const std::string error = testing::error_of([&] { fit(data, options); });
  stopper = {};
  set_stop_requested(false);
  EXPECT_THAT(error, HasSubstr("stopped"));
  options.checkpoint_interval = 10;
  EXPECT_TRUE(pack(fit(data, options)) == alone);
}

TEST(PositionFit, NamesHopelessData) {
  const FitOptions quick{.kT = 1, .memory = MemoryKind::kConstant, .effort = 0.01};
  const auto error = [](const Trajectories& data, const FitOptions& options) {
    return testing::error_of([&] { fit(data, options); });
  };
  EXPECT_THAT(error(autoregression(0, 20'000), quick), HasSubstr("frames of x are already independent"));
  EXPECT_THAT(error(autoregression(0.8, 300), quick), HasSubstr("too few frames"));
  EXPECT_THAT(error(autoregression(0.8, 5000), {.kT = 1, .loss = LossKind::kEncoder}), HasSubstr("needs velocities"));
  EXPECT_THAT(error(autoregression(0.8, 5000), {.kT = 1, .statistics = Statistics::kVelocities}),
              HasSubstr("no velocities"));

  const HiddenBeads stuck{.force = testing::double_well_force(25), .friction = [](double) { return 100.0; }};
  const Model model = fit(stuck.run(2, 4000, 10, 4), quick);
  EXPECT_THAT(model.warnings, Contains(HasSubstr("no crossing was seen")));
  EXPECT_EQ(model.summary.slowest_seen, 0);
  EXPECT_NE(model.summary.verdict, Verdict::kWithinNoise);
}

TEST(PositionFit, WarnsOfAModelThatMissesAndOfMemoryThatOutlastsTheData) {
  const HiddenBeads truth{.force = [](double q) { return -q; }, .springs = {{5, 3000}}};
  const Trajectories data = truth.run(64, 400, 25, 5);
  const Model memoryless = fit(data, {.kT = 1, .memory = MemoryKind::kConstant, .features = 1, .effort = 0.02});
  EXPECT_EQ(memoryless.summary.verdict, Verdict::kMisses);
  EXPECT_THAT(memoryless.warnings, Contains(HasSubstr("misses its data")));
  const Model model = fit(data, {.kT = 1, .memory = MemoryKind::kConstant, .effort = 0.05});
  EXPECT_THAT(model.warnings, Contains(HasSubstr("outlasts the data")));
}

}  // namespace
}  // namespace sdgle
