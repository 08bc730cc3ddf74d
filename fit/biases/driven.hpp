#pragma once

#include "fit/biases.hpp"

namespace sdgle {

/// Gives each run whose bias changes in time its Driver, and holds that against what the engine printed. Hills that
/// were not given are rebuilt from the printed energy, where that can be done. With a kT of 0 it only names what is
/// unknown.
void settle_driving(Trajectories& data, const EnergyScale& scale, BiasSurvey& survey);

}  // namespace sdgle
