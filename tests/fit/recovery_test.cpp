#include <array>
#include <cmath>
#include <numbers>

#include <gtest/gtest.h>

#include "core/linear_algebra.hpp"
#include "core/random.hpp"
#include "fit/fit.hpp"
#include "simulation/ensemble.hpp"
#include "tests/support/known_models.hpp"

namespace sdgle {
namespace {

using testing::double_well_cv;
using testing::KnownCv;

KnownCv rotor_cv() {
  return {{.name = "angle", .period = 2 * std::numbers::pi, .lower = -std::numbers::pi},
          [](double q) {
            return KnownCv::Value{std::cos(q), -std::sin(q)};
          },
          [](double q) {
            return KnownCv::Value{2 + 0.6 * std::sin(q), 0.6 * std::cos(q)};
          },
          [](double q) { return 2 + 0.8 * std::cos(q); },
          0.2};
}

constexpr double kKnownInterval = 0.05;

Trajectories trajectories_of(const Dynamics& truth, std::size_t frames) {
  return simulate(truth, {.replicas = 32, .every = kKnownInterval, .seed = 11}, frames / 32);
}

// The known models forget their state in about two time units, and a neighbourhood of the points tried holds about a
// tenth of the data over the number of CVs. Four standard errors of a relative quantity from that many independent
// pieces.
double tolerance_for(const Trajectories& data) {
  return 4 / std::sqrt(0.1 * static_cast<double>(data.frames()) * data.dt / 2 / static_cast<double>(data.space.size()));
}

void expect_recovered(const Model& model, const Dynamics& truth, const std::vector<std::vector<double>>& points,
                      double tolerance) {
  const Dynamics fitted = model.dynamics();
  const std::size_t m = truth.space.size();
  const double offset = properties_at(fitted, points[0]).free_energy - properties_at(truth, points[0]).free_energy;
  for (const std::vector<double>& point : points) {
    const LocalProperties found = properties_at(fitted, point);
    const LocalProperties known = properties_at(truth, point);
    EXPECT_NEAR(found.free_energy - offset, known.free_energy, 2 * tolerance) << point[0];
    for (std::size_t e = 0; e < m * m; ++e) {
      const auto size = [&](const std::vector<double>& a) {
        return std::sqrt(a[e / m * (m + 1)] * a[e % m * (m + 1)]);
      };
      EXPECT_NEAR(found.mass[e], known.mass[e], tolerance * size(known.mass)) << point[0] << ", entry " << e;
      // Friction is a ratio of two integrals, each with that noise and more.
      EXPECT_NEAR(found.friction[e], known.friction[e], 2 * tolerance * size(known.friction))
          << point[0] << ", entry " << e;
    }
  }
}

TEST(Recovery, OneVariable) {
  const Dynamics truth = testing::known_dynamics({double_well_cv()}, 0.025);
  const Trajectories data = trajectories_of(truth, 3'000'000);
  const Model model = fit(data, {.kT = 1, .refinements = 3, .effort = 0.5});
  EXPECT_TRUE(model.state_dependent());
  expect_recovered(model, truth, {{-1}, {-0.5}, {0.5}, {1}}, tolerance_for(data));
}

// In these models the memory's force is −H χ = ṗ + ∇U, so the history tells it exactly, but for the frames' spacing.
TEST(Encoder, FindsTheKernelAndTheHiddenForceOfAFreeParticleAndOfAHarmonicWell) {
  const KnownCv free_particle{rotor_cv().variable, [](double) { return KnownCv::Value{0}; }};
  for (const KnownCv& cv : {free_particle, testing::harmonic_cv(2)}) {
    const Trajectories data = trajectories_of(testing::known_dynamics({cv}, 0.025), 1'000'000);
    const Model model =
        fit(data, {.kT = 1, .memory = MemoryKind::kConstant, .loss = LossKind::kEncoder, .features = 1});
    const auto [h, gamma] = memory_at(model.dynamics(), std::vector{0.0});
    EXPECT_NEAR(h(0, 0) * h(0, 0) / 4, 1, tolerance_for(data));
    EXPECT_NEAR(gamma(0, 0) / -2, 1, tolerance_for(data));

    const MemoryModel& memory = model.memory;
    const Segment& run = data.segments[0];
    Eigen::Array3d sums = Eigen::Array3d::Zero();
    for (std::size_t t = 2000; t + 1 < run.frames; ++t) {
      double feature = 0;
      for (std::size_t j = 0; j < memory.encoder_lags.size(); ++j)
        feature += memory.encoder_weights[j] * run.v(0)[t - std::lround(memory.encoder_lags[j] / data.dt)] /
                   model.mass.mean_factor[0];
      const double encoded = -h(0, 0) * feature;
      const double force = (run.v(0)[t + 1] - run.v(0)[t - 1]) / (2 * data.dt) + cv.free_energy(run.q(0)[t]).slope;
      sums += Eigen::Array3d(encoded * force, encoded * encoded, force * force);
    }
    // The last lag's mean force leaves 2/3 · spacing / memory time of the variance unknown.
    EXPECT_GT(sums[0] * sums[0] / (sums[1] * sums[2]), 1 - 2 * memory.time_unit / 0.5);
    EXPECT_NEAR(sums[1] / sums[2], 1, 2 * memory.time_unit / 0.5);
  }
}

TEST(Encoder, RecoversAStateDependentModel) {
  const Dynamics truth = testing::known_dynamics({double_well_cv()}, 0.025);
  const Trajectories data = trajectories_of(truth, 2'000'000);
  const Model model = fit(data, {.kT = 1, .loss = LossKind::kEncoder, .features = 2, .refinements = 3, .effort = 0.5});
  EXPECT_TRUE(model.state_dependent());
  expect_recovered(model, truth, {{-1}, {-0.5}, {0.5}, {1}}, tolerance_for(data));
}

TEST(Recovery, TwoVariablesOnePeriodic) {
  const Dynamics truth = testing::known_dynamics({double_well_cv(), rotor_cv()}, 0.025);
  const Trajectories data = trajectories_of(truth, 2'000'000);
  const Model model = fit(data, {.kT = 1, .features = 2, .refinements = 2, .effort = 0.5});
  expect_recovered(model, truth, {{-1, 3.1}, {1, -3.1}, {-1, 1.5}, {0.9, -1.5}}, tolerance_for(data));
}

TEST(Recovery, ThreeVariables) {
  const Dynamics truth = testing::known_dynamics({double_well_cv(), rotor_cv(), testing::harmonic_cv(2)}, 0.025);
  const Trajectories data = trajectories_of(truth, 1'000'000);
  const Model model = fit(data, {.kT = 1, .features = 2, .refinements = 1, .effort = 0.4});
  expect_recovered(model, truth, {{-1, 3.1, 0}, {1, -2, 0.5}, {-0.9, 2, -0.5}}, tolerance_for(data));
}

TEST(Recovery, FourVariablesWithoutAHistogram) {
  const Dynamics truth = testing::known_dynamics(
      {testing::harmonic_cv(1), testing::harmonic_cv(2), testing::harmonic_cv(3), testing::harmonic_cv(4)},
      kKnownInterval);
  const Trajectories data = trajectories_of(truth, 200'000);
  const Model model =
      fit(data, {.kT = 1, .memory = MemoryKind::kConstant, .features = 2, .refinements = 0, .effort = 0.4});
  expect_recovered(model, truth, {{0, 0, 0, 0}, {1, 0, -0.5, 0}, {0, 0.7, 0, 0.5}}, tolerance_for(data));
}

TEST(Recovery, ConstantMemoryIsNotGivenStateDependence) {
  KnownCv cv = double_well_cv();
  cv.friction = [](double) { return 4.0; };
  const Dynamics truth = testing::known_dynamics({cv}, 0.025);
  const Trajectories data = trajectories_of(truth, 1'000'000);
  const Model model = fit(data, {.kT = 1, .refinements = 1, .effort = 0.5});
  EXPECT_FALSE(model.state_dependent());
  expect_recovered(model, truth, {{-1}, {1}}, tolerance_for(data));
}

TEST(Recovery, FromMeanForcesAndFreeRuns) {
  const Dynamics truth = testing::known_dynamics({double_well_cv()}, 0.025);
  Dataset dataset{.kT = 1, .energy_unit = "kJ/mol"};
  EnsembleOptions runs{.replicas = 1600, .every = kKnownInterval, .seed = 3};
  Random random(4);
  for (std::size_t run = 0; run < runs.replicas; ++run) {
    const double q = 3.2 * random.uniform() - 1.6;
    runs.starts.push_back(q);
    dataset.forces.push_back({{q}, {-double_well_cv().free_energy(q).slope + 0.3 * random.normal()}, {0.3}});
  }
  dataset.free_runs = simulate(truth, runs, 800);
  const Model model = fit(dataset, {.features = 2, .refinements = 3, .effort = 0.5});
  EXPECT_EQ(model.energy_unit, "kJ/mol");
  expect_recovered(model, truth, {{-1}, {-0.5}, {0.5}, {1}}, tolerance_for(dataset.free_runs));
}

// Forty forces of this noise give U to no better than 0.5, and say that they are three times as good.
TEST(Recovery, FreeRunsMendAFewNoisyForcesUnlessTheyAreTooHot) {
  const KnownCv cv = testing::harmonic_cv(2);
  const auto rise_from = [&](double temperature, std::size_t forces, double noise) {
    Dynamics truth = testing::known_dynamics({cv}, 0.025);
    truth.kT = temperature;
    Dataset dataset{.kT = 1};
    EnsembleOptions runs{.replicas = 400, .every = kKnownInterval, .seed = 3};
    Random random(4);
    for (std::size_t run = 0; run < runs.replicas; ++run) {
      const double q = runs.starts.emplace_back(5 * random.uniform() - 2.5);
      if (run < forces) dataset.forces.push_back({{q}, {-2 * q + noise * random.normal()}, {noise / 3}});
    }
    dataset.free_runs = simulate(truth, runs, 1600);
    const Dynamics fitted = fit(dataset, {.memory = MemoryKind::kConstant, .features = 1, .steps = 50}).dynamics();
    const auto energy = [&](double q) { return properties_at(fitted, std::vector{q}).free_energy; };
    return (energy(-1) + energy(1)) / 2 - energy(0);
  };
  // The runs hold 10,000 independent points, a twentieth of them near each of the three.
  EXPECT_NEAR(rise_from(1, 40, 3), 1, 3 / std::sqrt(500));
  EXPECT_NEAR(rise_from(1.5, 400, 0.3), 1, 4 * 0.3 / std::sqrt(160));
}

TEST(Recovery, OtherUnitsGiveTheSameModel) {
  const Trajectories data = trajectories_of(testing::known_dynamics({double_well_cv()}, 0.025), 1'000'000);
  const FitOptions options{.kT = 1, .refinements = 0, .effort = 0.3};
  const Model model = fit(data, options);
  for (const auto [length, time, energy] : {std::array{1e3, 1.0, 1.0}, {1.0, 1e3, 1.0}, {1.0, 1.0, 1e3}}) {
    Trajectories scaled = data;
    scaled.dt *= time;
    for (Segment& segment : scaled.segments) {
      for (float& q : segment.positions) q *= static_cast<float>(length);
      for (float& v : segment.velocities) v *= static_cast<float>(length / time);
    }
    FitOptions scaled_options = options;
    scaled_options.kT = energy;
    const Model other = fit(scaled, scaled_options);
    EXPECT_EQ(other.features(), model.features());
    EXPECT_NEAR(other.time_step / time, model.time_step, 1e-9);
    // Only the rounding of the data differs, so the two agree far more closely than either does with the truth.
    const double tolerance = tolerance_for(data) / 4;
    for (const double q : {-1.0, 0.5}) {
      const LocalProperties known = properties_at(model.dynamics(), std::vector{q});
      const LocalProperties found = properties_at(other.dynamics(), std::vector{q * length});
      EXPECT_NEAR(found.free_energy / energy, known.free_energy, tolerance);
      EXPECT_NEAR(found.mass[0] * length * length / (energy * time * time) / known.mass[0], 1, tolerance);
      EXPECT_NEAR(found.friction[0] * length * length / (energy * time) / known.friction[0], 1, 2 * tolerance);
    }
  }
}

}  // namespace
}  // namespace sdgle
