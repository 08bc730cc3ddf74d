#pragma once

#include <cstdint>

#include <sdgle/sample.hpp>

namespace sdgle {

/// Prints the mean force that each engine measures at three points on slopes of U(φ, ψ), held for `time` ps each, and
/// how many standard errors apart the two are.
void compare_mean_forces(const Engine& gromacs, const Engine& openmm, double time, std::uint64_t seed);

}  // namespace sdgle
