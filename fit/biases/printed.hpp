#pragma once

#include <string>
#include <vector>

#include "core/trajectories.hpp"
#include "core/units.hpp"

namespace sdgle {

/// The spring, or else the smooth function, that gives the printed values. Refuses a bias that changes its shape with
/// time, and names the --skip that mends it.
SharedBias learn_printed_bias(const Bias& bias, const Space& space, double kT);

/// Replaces the printed part of every bias by what is learnt from it, in the scale's unit. What acts on windows
/// besides their springs is taken to be one function for all.
void learn_printed_parts(Trajectories& data, const EnergyScale& scale, std::vector<std::string>& doubts);

}  // namespace sdgle
