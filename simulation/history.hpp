#pragma once

#include <cstddef>
#include <cstdint>

#include "core/dynamics.hpp"
#include "core/trajectories.hpp"
#include "simulation/phase_points.hpp"

namespace sdgle {

/// States for `count` replicas at the last frame of the history's last segment, with p and χ drawn given its positions.
/// They are for EnsembleOptions::states. The frames may be fine or coarse (docs/forces.md).
PhasePoints states_after(const Dynamics& dynamics, const Trajectories& history, std::size_t count, std::uint64_t seed);

}  // namespace sdgle
