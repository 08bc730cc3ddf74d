#include "simulation/integrator/equilibrium.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/error.hpp"

namespace sdgle {
namespace {

// U/kT at each point.
std::vector<double> reduced_energies(const Dynamics& dynamics, const std::vector<double>& points) {
  std::vector<double> energies = values_of(dynamics.free_energy, dynamics.space.size(), points);
  for (double& energy : energies) energy /= dynamics.kT;
  return energies;
}

// An additive recurrence on the powers of the root of x^(m+1) = x + 1, which fills a box evenly.
std::vector<double> evenly_spread_points(const Space& space, std::size_t count, Random& random) {
  const std::size_t m = space.size();
  double root = 1;
  for (int i = 0; i < 60; ++i) root = std::pow(1 + root, 1 / static_cast<double>(m + 1));
  std::vector<double> points(count * m);
  for (std::size_t cv = 0; cv < m; ++cv) {
    const double stride = std::pow(root, -static_cast<double>(cv + 1));
    double share = random.uniform();
    for (std::size_t i = 0; i < count; ++i, share = std::fmod(share + stride, 1)) {
      points[i * m + cv] = space[cv].lower + share * space[cv].span();
    }
  }
  return points;
}

// Metropolis moves of many sizes, which part the copies of one candidate.
void relax_points(const Dynamics& dynamics, std::vector<double>& points, Random& random) {
  const std::size_t m = dynamics.space.size();
  std::vector<double> energies = reduced_energies(dynamics, points);
  for (std::size_t sweep = 0; sweep < 4 * m * m; ++sweep) {
    std::vector<double> moved = points;
    for (std::size_t i = 0; i < moved.size(); ++i) {
      const Variable& variable = dynamics.space[i % m];
      moved[i] = variable.wrap(moved[i] + variable.span() * std::ldexp(random.normal(), -4 - (sweep & 3)));
    }
    const std::vector<double> trial = reduced_energies(dynamics, moved);
    for (std::size_t i = 0; i < energies.size(); ++i) {
      if (!(std::log(random.uniform()) < energies[i] - trial[i])) continue;
      energies[i] = trial[i];
      std::copy_n(&moved[i * m], m, &points[i * m]);
    }
  }
}

}  // namespace

std::vector<double> equilibrium_points(const Dynamics& dynamics, std::size_t count, Random random) {
  const std::size_t m = dynamics.space.size();
  const std::size_t tried =
      std::max(std::size_t{1} << std::min<std::size_t>(10 + 2 * m, 20), std::min<std::size_t>(m * m * count, 1 << 20));
  const std::vector<double> candidates = evenly_spread_points(dynamics.space, tried, random);
  std::vector<double> cumulative = reduced_energies(dynamics, candidates);
  const double lowest = *std::min_element(cumulative.begin(), cumulative.end());
  for (double& value : cumulative) value = std::exp(lowest - value);
  std::partial_sum(cumulative.begin(), cumulative.end(), cumulative.begin());
  if (!std::isfinite(cumulative.back())) fail("the free energy is not finite within the range of the CVs");

  std::vector<double> points(count * m);
  for (std::size_t i = 0; i < count; ++i) {
    const auto chosen = std::lower_bound(cumulative.begin(), cumulative.end(), random.uniform() * cumulative.back());
    std::copy_n(&candidates[(chosen - cumulative.begin()) * m], m, &points[i * m]);
  }
  relax_points(dynamics, points, random);
  return points;
}

}  // namespace sdgle
