#pragma once

#include <span>
#include <string>

#include "files/mdp.hpp"

namespace sdgle {

/// Refuses every option of GROMACS, up to its version 2026, that drives or biases the system or has no inertia.
/// The pull code is left to GromacsInput.
void check_equilibrium_dynamics(const Mdp& mdp);
void check_equilibrium_dynamics(std::span<const std::string> mdrun_arguments);

}  // namespace sdgle
