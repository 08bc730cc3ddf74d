#include "simulation/integrator/equilibrium.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include <Eigen/Core>

#include "core/error.hpp"
#include "core/limits.hpp"

namespace sdgle {
namespace {

// U/kT at each point.
std::vector<double> reduced_energies(const Dynamics& dynamics, const std::vector<double>& points) {
  std::vector<double> energies = values_of(dynamics.free_energy, dynamics.space.size(), points);
  for (double& energy : energies) energy /= dynamics.kT;
  shut_out_beyond_walls(dynamics, points, HUGE_VAL, energies);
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

// Metropolis moves of many sizes under exp(−β U/kT), which part the copies of one candidate. With `jumps`, every second
// sweep draws one CV anew instead.
void relax_points(const Dynamics& dynamics, std::vector<double>& points, std::size_t sweeps, double beta, bool jumps,
                  Random& random) {
  const std::size_t m = dynamics.space.size();
  std::vector<double> energies = reduced_energies(dynamics, points);
  for (std::size_t sweep = 0; sweep < sweeps; ++sweep) {
    std::vector<double> moved = points;
    for (std::size_t i = 0; i < moved.size(); ++i) {
      const Variable& variable = dynamics.space[i % m];
      if (!jumps || sweep % 2 == 0) {
        moved[i] = variable.wrap(moved[i] + variable.span() * std::ldexp(random.normal(), -4 - (sweep & 3)));
      } else if (i % m == sweep / 2 % m) {
        const double place = random.uniform();
        // A point up the wall could not be drawn again.
        if (std::abs(moved[i] - variable.lower - variable.span() / 2) <= variable.span() / 2)
          moved[i] = variable.lower + variable.span() * place;
      }
    }
    const std::vector<double> trial = reduced_energies(dynamics, moved);
    for (std::size_t i = 0; i < energies.size(); ++i) {
      if (!(std::log(random.uniform()) < beta * (energies[i] - trial[i]))) continue;
      energies[i] = trial[i];
      std::copy_n(&moved[i * m], m, &points[i * m]);
    }
  }
}

Eigen::ArrayXd weights_of(const std::vector<double>& energies, double beta) {
  const auto values = Eigen::ArrayXd::Map(energies.data(), std::ssize(energies));
  return (beta * (values.minCoeff() - values)).exp();
}

double effective_count(const Eigen::ArrayXd& weights) { return weights.sum() * weights.sum() / weights.square().sum(); }

std::vector<double> resampled(const std::vector<double>& candidates, Eigen::ArrayXd cumulative, std::size_t count,
                              Random& random) {
  const std::size_t m = candidates.size() / cumulative.size();
  std::partial_sum(cumulative.begin(), cumulative.end(), cumulative.begin());
  const double total = cumulative[cumulative.size() - 1];
  if (!std::isfinite(total)) fail("the free energy is not finite within the range of the CVs");
  std::vector<double> points(count * m);
  for (std::size_t i = 0; i < count; ++i) {
    const auto chosen = std::lower_bound(cumulative.begin(), cumulative.end(), random.uniform() * total);
    std::copy_n(&candidates[(chosen - cumulative.begin()) * m], m, &points[i * m]);
  }
  return points;
}

}  // namespace

void shut_out_beyond_walls(const Dynamics& dynamics, std::span<const double> points, double height,
                           std::span<double> energies) {
  const std::size_t m = dynamics.space.size();
  for (std::size_t e = 0; e < points.size() && !dynamics.walls.empty(); ++e) {
    const auto [below, above] = dynamics.walls[e % m];
    if ((below && points[e] < dynamics.space[e % m].lower) || (above && points[e] > dynamics.space[e % m].upper))
      energies[e / m] += height;
  }
}

std::vector<double> equilibrium_points(const Dynamics& dynamics, std::size_t count, Random random) {
  const std::size_t m = dynamics.space.size();
  const std::size_t tried =
      std::max(std::size_t{1} << std::min<std::size_t>(10 + 2 * m, 18), std::min<std::size_t>(m * m * count, 1 << 20));
  std::vector<double> candidates = evenly_spread_points(dynamics.space, tried, random);
  std::vector<double> energies = reduced_energies(dynamics, candidates);
  // With many CVs hardly a candidate falls into the wells. A population is then cooled, in steps that it can follow.
  constexpr double kFewestCandidates = 100;
  constexpr std::size_t kPopulation = 4096;
  const bool cooled = m > limits::kTabulatedVariables && effective_count(weights_of(energies, 1)) < kFewestCandidates;
  double beta = 0;
  while (cooled) {
    double step = 1 - beta;
    while (effective_count(weights_of(energies, step)) < 0.5 * kPopulation) step *= 0.8;
    if (step == 1 - beta) break;
    candidates = resampled(candidates, weights_of(energies, step), kPopulation, random);
    relax_points(dynamics, candidates, 4 * m, beta += step, true, random);
    energies = reduced_energies(dynamics, candidates);
  }
  std::vector<double> points = resampled(candidates, weights_of(energies, 1 - beta), count, random);
  relax_points(dynamics, points, 4 * m * m, 1, cooled, random);
  return points;
}

}  // namespace sdgle
