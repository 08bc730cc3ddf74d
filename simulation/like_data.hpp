#pragma once

#include <cstddef>

#include "core/random.hpp"
#include "simulation/ensemble.hpp"

namespace sdgle {

/// How a model's runs must begin, to be compared with some data.
enum class Beginning : std::uint8_t {
  kEquilibrium,
  kAnyFrame,    ///< Each run of the data is in equilibrium under its own bias, or within the region that it visited.
  kFirstFrame,  ///< The runs relax from where they began.
  /// The same, with the first frame's velocity. Differences cost a run two frames, by when it has begun to fall.
  kFirstVelocity,
};

/// Gives the replicas their starts and biases, spread evenly over the data. Each start serves `copies` replicas in a
/// row. Returns the run that each replica stands for; none at equilibrium.
std::vector<const Segment*> begin_like(const Trajectories& data, Beginning beginning, Random& random,
                                       EnsembleOptions& options, std::size_t copies = 1);

}  // namespace sdgle
