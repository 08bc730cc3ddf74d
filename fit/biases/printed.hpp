#pragma once

#include "core/bias.hpp"

namespace sdgle {

/// The spring, or else the smooth function, that gives the printed values. Refuses a bias that changes its shape with
/// time, and names the --skip that mends it.
SharedBias learn_printed_bias(const Bias& bias, const Space& space, double kT);

}  // namespace sdgle
