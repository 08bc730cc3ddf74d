#include <cmath>

#include <gtest/gtest.h>

#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "simulation/ensemble.hpp"
#include "simulation/history.hpp"
#include "tests/report/known_systems.hpp"
#include "tests/support/known_models.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kDrivenReplicas = 4000;

// U = 2 x², in each kind of bath.
Dynamics oscillator_with(int bath, double friction = 2, double rate = 4) {
  Dynamics dynamics = known::dynamics(
      {known::line()}, {known::harmonic()}, [=](double) { return friction; }, rate);
  dynamics.kT = 0.5;
  dynamics.diagonal_memory = dynamics.midpoint_bath = dynamics.constant_mass = bath == 1;
  if (bath != 2) return dynamics;
  // Only the last of 35 entries couples, which the paired bath keeps in its second vector.
  dynamics.memory_size = 35;
  dynamics.paired_memory = true;
  dynamics.memory = [=](std::span<const double> /*points*/, std::span<double> values) {
    for (std::size_t e = 0; e < values.size(); ++e) {
      const std::size_t at = e % (36UL * 35);
      values[e] = at == 34 ? std::sqrt(friction * rate) : at >= 35 && (at - 35) % 36 == 0 ? -rate : 0;
    }
  };
  return dynamics;
}

double mean_of(const std::vector<double>& values, std::size_t stride = 1) {
  return Eigen::MatrixXd::Map(values.data(), stride, values.size() / stride).bottomRows(1).mean();
}

TEST(Starts, KeepTheirVelocitiesWhateverTheMass) {
  const Dynamics dynamics = testing::known_dynamics({testing::double_well_cv(), testing::harmonic_cv(2)}, 0.025);
  EnsembleOptions options{.replicas = 3, .starts = {0.3, -0.2, -0.4, 0.5}, .velocities = {1, -2, 0.5, 3}};
  const Trajectories runs = simulate(dynamics, options, 1);
  // The integrator's mass comes from a table.
  for (std::size_t e = 0; e < 6; ++e) EXPECT_NEAR(runs.segments[e / 2].v(e % 2)[0], options.velocities[e % 4], 0.01);
  options.velocities.pop_back();
  EXPECT_THROW(simulate(dynamics, options, 1), UsageError);
}

TEST(WholeState, IsReadAsItWasSetAndMovesOnAsTheEquationsSay) {
  Eigen::MatrixXd drift(3, 3);
  drift << 0, 1, 0, -4, 0, -std::sqrt(8), 0, std::sqrt(8), -4;
  const Eigen::Vector3d expected = matrix_exponential(0.5 * drift) * Eigen::Vector3d(0.5, -1, 2);
  for (const int bath : {0, 1, 2}) {
    const Dynamics dynamics = oscillator_with(bath);
    PhasePoints start{{0.5}, {-1}, std::vector<double>(dynamics.memory_size)};
    start.memory.back() = 2;
    Ensemble ensemble(dynamics, {.replicas = kDrivenReplicas + 3, .states = start});
    EXPECT_NEAR(ensemble.state().momenta.back(), -1, 1e-5);
    EXPECT_NEAR(ensemble.state().memory.back(), 2, 1e-5);
    ensemble.step(10);
    EXPECT_DOUBLE_EQ(ensemble.time(), 0.5);
    const PhasePoints later = ensemble.state();
    const double tolerance = 4 * std::sqrt(dynamics.kT / kDrivenReplicas);
    EXPECT_NEAR(mean_of(later.positions), expected[0], tolerance) << bath;
    EXPECT_NEAR(mean_of(later.momenta), expected[1], tolerance) << bath;
    EXPECT_NEAR(mean_of(later.memory, dynamics.memory_size), expected[2], tolerance) << bath;
    EXPECT_THROW(ensemble.set_state({{0}, {0}, {}}), UsageError);
  }
}

TEST(Forces, AConstantOneAndABiasShiftAnOscillator) {
  const double tolerance = 4 * std::sqrt(0.125 / kDrivenReplicas);
  Ensemble pulled(with_force(oscillator_with(0), {2}), {.replicas = kDrivenReplicas});
  pulled.step(200);
  EXPECT_NEAR(mean_of(pulled.state().positions), 0.5, tolerance);

  auto bias = std::make_shared<Bias>(Bias{.centre = {1}, .stiffness = {12}});
  bias->set_potential({known::line("x", 2)}, [](std::span<const double> points, std::span<double> values) {
    for (std::size_t k = 0; k < points.size(); ++k) std::ranges::copy(std::array{4 * points[k], 4.0}, &values[2 * k]);
  });
  Ensemble tied(oscillator_with(1), {.replicas = 2 * kDrivenReplicas, .biases = {nullptr, bias}});
  tied.step(300);
  EXPECT_NEAR(mean_of(tied.state().positions, 2), (12 - 4) / 16.0, tolerance);
}

// A spring dragged at the speed u lags by its friction: (4 + k) x = k u t − γ dx/dt.
TEST(Forces, AnyFunctionOfPlaceAndTimeActs) {
  const Force dragged = [](std::span<const double> points, double time, std::span<double> forces) {
    for (std::size_t k = 0; k < points.size(); ++k) forces[k] = 4 * (0.4 * time - points[k]);
  };
  Ensemble ensemble(oscillator_with(0), {.replicas = kDrivenReplicas, .force = dragged});
  ensemble.step(200);
  EXPECT_NEAR(mean_of(ensemble.state().positions), 0.2 * 10 - 2 * 0.2 / 8, 4 * std::sqrt(0.0625 / kDrivenReplicas));
}

// The outcome's miss of the forecasts' mean, over their spread, is standard normal.
TEST(History, GivesNarrowerForecastsThatHoldTheOutcomeFromFineAndCoarseFrames) {
  constexpr int kHistories = 120;
  constexpr std::size_t kForecasts = 512;
  const Dynamics dynamics = oscillator_with(1, 200, 0.05);
  for (const auto& [every, ahead] : {std::pair(0.05, 6), std::pair(1.0, 1)}) {
    Ensemble truth(dynamics, {.replicas = kHistories, .every = every});
    const Trajectories runs = truth.record(40);
    truth.step(ahead);
    const auto forecast = [&, frames = ahead](const EnsembleOptions& options) {
      Ensemble ensemble(dynamics, options);
      ensemble.step(frames);
      return Eigen::ArrayXd(Eigen::ArrayXd::Map(ensemble.state().positions.data(), kForecasts));
    };
    const auto variance = [](const Eigen::ArrayXd& values) { return (values - values.mean()).square().mean(); };
    double squares = 0;
    double narrowing = 0;
    for (int run = 0; run < kHistories; ++run) {
      const PhasePoints drawn = states_after(dynamics, {runs.space, every, {runs.segments[run]}}, kForecasts, run);
      ASSERT_EQ(drawn.positions[7], runs.segments[run].q(0).back());
      const Eigen::ArrayXd informed = forecast({.replicas = kForecasts, .every = every, .states = drawn});
      squares += std::pow(truth.state().positions[run] - informed.mean(), 2) / variance(informed) / kHistories;
      narrowing += variance(informed) / variance(forecast({kForecasts, every, 1, {drawn.positions[0]}})) / kHistories;
    }
    EXPECT_NEAR(std::log(squares), 0, 3.3 * std::sqrt(2.0 / kHistories)) << every;
    EXPECT_LT(narrowing, 0.49) << every;
  }
}

}  // namespace
}  // namespace sdgle
