#pragma once

#include <span>
#include <vector>

#include "sampling/consensus/options.hpp"
#include "sampling/consensus/terrain.hpp"

namespace sdgle {

/// The residuals that the consensus weighs, one for each new sample. `predicted` is field_at_samples() of the U that
/// had not seen them. What the noise explains is taken off and high ground counts less, so that neither draws the
/// walkers; the result is scaled to its mean.
std::vector<double> scaled_residuals(std::span<const ForceSample> samples, std::span<const double> predicted,
                                     std::span<const double> heights, const SamplerOptions& options);

/// Those residuals with `options.memory_share` of the memory's misses, which are scaled likewise.
std::vector<double> with_memory_residuals(std::vector<double> residuals, std::span<const double> misses,
                                          std::span<const double> heights, const SamplerOptions& options);

/// Where a walker goes next: a move of the consensus, kept within the bounds, and drawn again while it leads above
/// the ceiling or fails the tempered Metropolis test.
std::vector<double> next_centre(std::span<const double> centre, const Consensus& consensus, const Terrain& terrain,
                                const Space& space, const SamplerOptions& options, Random& random);

/// The best of `options.candidates` such centres: that with the most tempered weight in the gap around it,
/// gapᵐ · exp(−height / tempering). Independent draws leave holes and clumps, which cost most when runs are few.
std::vector<double> emptiest_centre(std::span<const double> centre, const Consensus& consensus, const Terrain& terrain,
                                    std::span<const Visit> planned, const Space& space, const SamplerOptions& options,
                                    Random& random);

}  // namespace sdgle
