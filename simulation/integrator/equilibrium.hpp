#pragma once

#include <cstddef>
#include <vector>

#include "core/dynamics.hpp"
#include "core/random.hpp"

namespace sdgle {

/// `count` points, m numbers each, drawn from exp(−U/kT). The basins get their shares from quadrature over the CVs'
/// ranges, however high the barriers between them.
std::vector<double> equilibrium_points(const Dynamics& dynamics, std::size_t count, Random random);

/// Adds `height` to the energy of each point that lies beyond a hard wall.
void shut_out_beyond_walls(const Dynamics& dynamics, std::span<const double> points, double height,
                           std::span<double> energies);

}  // namespace sdgle
