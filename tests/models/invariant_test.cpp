#include <cmath>
#include <functional>

#include <gtest/gtest.h>

#include "simulation/ensemble.hpp"
#include "tests/support/known_models.hpp"
#include "tests/support/random_model.hpp"

namespace sdgle {
namespace {

using Observable = std::function<double(const double* q)>;

// The averages under exp(−U/kT) by importance sampling, over the ranges and a little of the walls. Their own error is
// far below a run's.
std::vector<double> boltzmann_means(const Dynamics& dynamics, const std::vector<Observable>& observables) {
  const std::size_t m = dynamics.space.size();
  Random random(m);
  std::vector<double> points(m << 20);
  for (std::size_t e = 0; e < points.size(); ++e) {
    const Variable& variable = dynamics.space[e % m];
    const double margin = variable.periodic() ? 0 : 0.08;
    points[e] = variable.lower + variable.span() * (random.uniform() * (1 + 2 * margin) - margin);
  }
  const std::vector<double> energies = values_of(dynamics.free_energy, m, points);
  std::vector<double> means(observables.size());
  double total = 0;
  for (std::size_t i = 0; i < energies.size(); ++i) {
    const double weight = std::exp(-energies[i] / dynamics.kT);
    total += weight;
    for (std::size_t k = 0; k < means.size(); ++k) means[k] += weight * observables[k](&points[i * m]);
  }
  for (double& mean : means) mean /= total;
  return means;
}

class RandomWeights : public ::testing::TestWithParam<std::size_t> {};

// Every replica starts at one point, so that the dynamics itself has to find the density.
// Two CVs have a full Γ, three take the paired bath, and more the one in lanes.
TEST_P(RandomWeights, GiveTheBoltzmannDensityAndEquipartition) {
  const std::size_t m = GetParam();
  const Dynamics dynamics = testing::random_model(m, m == 3 ? 15 : 3 * m, m == 2 ? 6 : 2, m).dynamics();
  constexpr std::size_t kFrames = 400;
  constexpr std::size_t kSettled = 100;
  const Trajectories run = simulate(dynamics, {.replicas = 96, .every = 1, .starts = std::vector<double>(m)}, kFrames);
  const auto over_replicas = [&](const std::function<double(const double*, const double*)>& function) {
    std::vector<double> each;
    std::vector<double> state(2 * m);
    for (const Segment& replica : run.segments) {
      each.push_back(0);
      for (std::size_t t = kSettled; t < kFrames; ++t) {
        for (std::size_t cv = 0; cv < m; ++cv) {
          state[cv] = replica.q(cv)[t];
          state[m + cv] = replica.v(cv)[t];
        }
        each.back() += function(state.data(), &state[m]) / (kFrames - kSettled);
      }
    }
    return testing::ReplicaMean(each);
  };

  std::vector<Observable> observables;
  for (std::size_t cv = 0; cv < m; ++cv) {
    observables.emplace_back([=](const double* q) { return std::cos(q[cv]); });
    observables.emplace_back([=](const double* q) { return std::sin(q[cv]); });
    observables.emplace_back([=](const double* q) { return std::cos(q[cv] + q[0]); });
  }
  const std::vector<double> expected = boltzmann_means(dynamics, observables);
  for (std::size_t k = 0; k < observables.size(); ++k) {
    const auto measured = over_replicas([&](const double* q, const double*) { return observables[k](q); });
    EXPECT_NEAR(measured.mean, expected[k], 4.5 * measured.error) << "observable " << k;
  }
  const auto energy = over_replicas([&](const double* q, const double* v) {
    const std::vector<double> mass = properties_at(dynamics, {q, m}).mass;
    double twice_kinetic = 0;
    for (std::size_t e = 0; e < m * m; ++e) twice_kinetic += v[e / m] * mass[e] * v[e % m];
    return twice_kinetic;
  });
  EXPECT_NEAR(energy.mean, static_cast<double>(m) * dynamics.kT, 4.5 * energy.error);
}

INSTANTIATE_TEST_SUITE_P(Variables, RandomWeights, ::testing::Values(1, 2, 3, 4, 5, 6));

}  // namespace
}  // namespace sdgle
