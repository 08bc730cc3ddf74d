#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "simulation/measure/states.hpp"
#include "simulation/rare/grid.hpp"

namespace sdgle::rare {

/// A deep basin that holds no state. No path could be followed through it, so paths end there too.
struct Trap {
  std::vector<double> bottom;
  double settled =
      0;  ///< A run has arrived when U and its kinetic energy, in the grid's terms, are together below this.
};

/// The way between two ends whose basins touch.
struct Pass {
  std::size_t from = 0;
  std::size_t to = 0;
  double level = 0;  ///< In the grid's terms.
  /// For each cell, the chance that a diffusion in U comes to `to` first; NaN outside the two basins. It only guides
  /// the sampling, and no rate depends on it.
  std::vector<float> progress;
  std::vector<float> bottleneck;  ///< exp(−U/kT) |∇ progress|², which peaks in every channel.
};

/// The free energy as a set of states sees it. The ends of paths are the states, then the traps.
struct Basins {
  Basins(const Dynamics& dynamics, const Grid& cells, std::span<const State> given);

  const Grid& grid;
  std::vector<State> states;
  std::vector<Trap> traps;
  std::vector<int> inside;  ///< The end that holds each cell, or −1. Every end has at least one.
  Watershed watershed;
  std::vector<Pass> passes;

  [[nodiscard]] std::size_t ends() const { return states.size() + traps.size(); }
};

/// The lowest point of each separate channel of a pass, the lowest first.
std::vector<std::size_t> channels_of(const Basins& basins, const Pass& pass);

/// The one-way flux at equilibrium through the surface of equal progress that has the least, per time.
double dividing_flux(const Dynamics& dynamics, const Basins& basins, const Pass& pass);

}  // namespace sdgle::rare
