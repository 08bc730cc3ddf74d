#pragma once

#include "fit/stages/position_job.hpp"
#include "models/model.hpp"

namespace sdgle {

/// Gives the model its free energy, unless that is reused, a nominal mass and a memory, from positions alone.
void fit_to_positions(PositionJob& job, Model& model);

}  // namespace sdgle
