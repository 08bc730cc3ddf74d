#include "sampling/consensus/centres.hpp"

#include <algorithm>
#include <cmath>

namespace sdgle {
namespace {

std::vector<double> moved_within_bounds(std::span<const double> centre, std::span<const double> move,
                                        const Space& space, const SamplerOptions& options) {
  // The system must be able to follow the restraint, however far away the consensus is.
  constexpr double kLongestMove = 2.5;
  double steps = kLongestMove;
  for (std::size_t cv = 0; cv < space.size(); ++cv) steps = std::max(steps, std::abs(move[cv]) / options.step[cv]);
  std::vector<double> result(space.size());
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    const double q = space[cv].wrap(centre[cv] + move[cv] * kLongestMove / steps);
    if (space[cv].periodic()) {
      result[cv] = q;
      continue;
    }
    // Reflected, so that centres do not pile up on a bound.
    const double inside = std::clamp(q, options.lower[cv], options.upper[cv]);
    result[cv] = std::clamp(2 * inside - q, options.lower[cv], options.upper[cv]);
  }
  return result;
}

double relevance_at(double height, const SamplerOptions& options) {
  return height > options.ceiling ? 0 : std::exp(-height / options.tempering);
}

}  // namespace

std::vector<double> scaled_residuals(std::span<const ForceSample> samples, std::span<const double> predicted,
                                     std::span<const double> heights, const SamplerOptions& options) {
  const std::size_t m = options.step.size();
  std::vector<double> residuals(samples.size());
  double total = 0;
  for (std::size_t i = 0; i < samples.size(); ++i) {
    double miss = 0;
    double noise = 0;
    for (std::size_t cv = 0; cv < m; ++cv) {
      miss += std::pow((samples[i].force[cv] + predicted[i * (1 + m) + 1 + cv]) * options.step[cv], 2);
      noise += std::pow(samples[i].error[cv] * options.step[cv], 2);
    }
    const double relevance = relevance_at(heights[i], options);
    // A miss within two standard errors is no miss.
    residuals[i] = relevance * std::max(miss - 4 * noise, 0.0);
    total += residuals[i] + relevance * noise;
  }
  if (total == 0) return residuals;
  for (double& residual : residuals) residual *= static_cast<double>(samples.size()) / total;
  return residuals;
}

std::vector<double> with_memory_residuals(std::vector<double> residuals, std::span<const double> misses,
                                          std::span<const double> heights, const SamplerOptions& options) {
  double mean = 0;
  for (std::size_t i = 0; i < misses.size(); ++i)
    mean += relevance_at(heights[i], options) * misses[i] / static_cast<double>(misses.size());
  for (std::size_t i = 0; i < misses.size() && mean > 0; ++i) {
    residuals[i] = std::lerp(residuals[i], relevance_at(heights[i], options) * misses[i] / mean, options.memory_share);
  }
  return residuals;
}

std::vector<double> next_centre(std::span<const double> centre, const Consensus& consensus, const Terrain& terrain,
                                const Space& space, const SamplerOptions& options, Random& random) {
  constexpr int kDraws = 16;
  const double here = terrain.height(centre);
  for (int draw = 0; draw < kDraws; ++draw) {
    std::vector<double> next = moved_within_bounds(centre, consensus.draw_move(centre, random), space, options);
    const double there = terrain.height(next);
    if (std::isinf(there)) continue;
    if (there <= here) return next;
    if (there < options.ceiling && random.uniform() < std::exp((here - there) / options.tempering)) return next;
  }
  return moved_within_bounds(centre, std::vector<double>(space.size()), space, options);
}

std::vector<double> emptiest_centre(std::span<const double> centre, const Consensus& consensus, const Terrain& terrain,
                                    std::span<const Visit> planned, const Space& space, const SamplerOptions& options,
                                    Random& random) {
  const auto log_weight = [&](std::span<const double> point) {
    return static_cast<double>(space.size()) * std::log(terrain.gap(point, planned)) -
           std::max(terrain.height(point), 0.0) / options.tempering;
  };
  std::vector<double> best = next_centre(centre, consensus, terrain, space, options, random);
  double best_weight = log_weight(best);
  for (std::size_t drawn = 1; drawn < options.candidates; ++drawn) {
    std::vector<double> other = next_centre(centre, consensus, terrain, space, options, random);
    if (const double weight = log_weight(other); weight > best_weight) {
      best = std::move(other);
      best_weight = weight;
    }
  }
  return best;
}

}  // namespace sdgle
