// Models with a constant mass and exponential memory, which take long steps by the midpoint rule.

#include <cmath>
#include <numbers>

#include <gtest/gtest.h>

#include "simulation/ensemble.hpp"
#include "tests/support/known_models.hpp"

namespace sdgle {
namespace {

// Independent CVs of mass 1, each with an instantaneous friction and a spring whose coupling is `coupling`(q).
Dynamics with_springs(const std::vector<testing::KnownCv>& cvs, double step, double friction,
                      const std::function<double(double)>& coupling, double rate) {
  constexpr double kInstantRate = 1e4;
  const std::size_t m = cvs.size();
  Dynamics dynamics = testing::known_dynamics(cvs, step);
  dynamics.memory_size = 2 * m;
  dynamics.constant_mass = dynamics.midpoint_bath = dynamics.diagonal_memory = true;
  dynamics.memory = [=](std::span<const double> points, std::span<double> values) {
    std::ranges::fill(values, 0);
    for (std::size_t e = 0; e < points.size(); ++e) {
      const std::size_t cv = e % m;
      double* out = &values[e / m * 6 * m * m];
      out[cv * 2 * m + cv] = std::sqrt(friction * kInstantRate);
      out[cv * 2 * m + m + cv] = coupling(points[e]);
      out[2 * m * m + cv * (2 * m + 1)] = -kInstantRate;
      out[2 * m * m + (m + cv) * (2 * m + 1)] = -rate;
    }
  };
  return dynamics;
}

testing::KnownCv free_cv(double reach) {
  return {{.name = "x", .lower = -reach, .upper = reach}, [](double) { return testing::KnownCv::Value{0}; }};
}

testing::ReplicaMean mean_of(const Trajectories& runs, const std::function<double(const Segment&)>& value) {
  std::vector<double> values(runs.segments.size());
  std::ranges::transform(runs.segments, values.begin(), value);
  return testing::ReplicaMean(values);
}

// With the friction γ and a spring k of time τ, ⟨Δq²⟩ tends to 2 t / Z + 2 k τ² / Z², where Z = γ + k τ.
TEST(DiagonalBath, KeepsTheDiffusionOfAFreeParticleAtAnyStep) {
  for (const std::size_t m : {1, 2, 3, 4}) {
    for (const double step : {0.1, 2.0}) {
      Dynamics dynamics = with_springs(
          std::vector(m, free_cv(100)), step, 5, [](double) { return 2.0; }, 0.1);
      dynamics.constant_memory = m % 2 == 0;
      const Trajectories runs = simulate(dynamics, {.replicas = 2048, .every = 100, .starts = std::vector(m, 0.0)}, 2);
      const auto square = mean_of(runs, [&](const Segment& run) { return std::pow(run.q(m - 1)[1], 2); });
      EXPECT_NEAR(square.mean, 200.0 / 45 + 2 * 4 * 100.0 / (45 * 45), 4 * square.error) << m << " " << step;
    }
  }
}

// With no relaxation, χ − h(q) never changes, so a particle stays near its start however H varies: round a circle too.
TEST(DiagonalBath, ASlowSpringDoesNotSlipWhereItsCouplingVaries) {
  for (const bool periodic : {false, true}) {
    testing::KnownCv cv = free_cv(periodic ? std::numbers::pi : 10);
    cv.variable.period = periodic ? 2 * std::numbers::pi : 0;
    const Dynamics dynamics = with_springs(
        {cv}, 0.12, 4, [](double q) { return 4 + 2 * std::sin(3 * q); }, 1e-9);
    const Trajectories runs = simulate(dynamics, {.replicas = 512, .every = 60, .starts = {3.1}}, 101);
    const auto square_at = [&](std::size_t frame) {
      return mean_of(runs,
                     [&](const Segment& run) { return std::pow(cv.variable.difference(run.q(0)[frame], 3.1), 2); });
    };
    EXPECT_NEAR(square_at(100).mean, square_at(1).mean, 4 * std::numbers::sqrt2 * square_at(1).error) << periodic;
  }
}

TEST(DiagonalBath, KeepsTheDensityWhereItsCouplingVaries) {
  const Dynamics dynamics = with_springs(
      {testing::harmonic_cv(1)}, 0.12, 3, [](double q) { return std::exp(0.5 * q); }, 0.1);
  const Trajectories runs = simulate(dynamics, {.replicas = 4096, .every = 200}, 2);
  const auto mean = mean_of(runs, [](const Segment& run) { return run.q(0)[1]; });
  const auto square = mean_of(runs, [](const Segment& run) { return std::pow(run.q(0)[1], 2); });
  EXPECT_NEAR(mean.mean, 0, 4 * mean.error);
  EXPECT_NEAR(square.mean, 1, 4 * square.error);
}

TEST(DiagonalBath, ModelsSideBySideShareTheirNoiseAndKeepTheirOwnMassAndFriction) {
  const auto model = [](double friction, double inverse_mass) {
    testing::KnownCv cv = free_cv(100);
    cv.inverse_mass = [=](double) { return testing::KnownCv::Value{inverse_mass}; };
    return with_springs(
        {cv}, 0.1, friction, [](double) { return 0.0; }, 1);
  };
  const std::vector<Dynamics> models{model(2, 1), model(2, 1), model(8, 1), model(2, 4)};
  constexpr std::size_t kGroups = 1024;
  std::vector<Segment> ends(16 * kGroups);
  Ensemble(models, {.replicas = ends.size(), .every = 20, .starts = {0}})
      .advance(2, [&](std::size_t replica, std::size_t, const Segment& piece) { ends[replica] = piece; });
  const double frictions[] = {2, 2, 8, 2};
  const double inverse_masses[] = {1, 1, 1, 4};
  for (std::size_t lane = 0; lane < 4; ++lane) {
    Trajectories runs;
    for (std::size_t group = 0; group < kGroups; ++group) runs.segments.push_back(ends[16 * group + lane]);
    const auto square = mean_of(runs, [](const Segment& run) { return std::pow(run.q(0)[1], 2); });
    const auto speed = mean_of(runs, [](const Segment& run) { return std::pow(run.v(0)[1], 2); });
    EXPECT_NEAR(square.mean, 2 * (20 - 1 / (frictions[lane] * inverse_masses[lane])) / frictions[lane],
                4 * square.error);
    EXPECT_NEAR(speed.mean, inverse_masses[lane], 4 * speed.error);
  }
  EXPECT_EQ(ends[16].positions, ends[17].positions);
  EXPECT_NE(ends[0].positions, ends[16].positions);
}

}  // namespace
}  // namespace sdgle
