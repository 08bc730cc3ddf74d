#pragma once

#include "fit/stages/position_job.hpp"
#include "models/model.hpp"

namespace sdgle {

/// Gives the model its times and, unless it has one, its free energy.
void fit_free_energy(PositionJob& job, Model& model);

/// That, and then a nominal mass and a memory.
void fit_to_positions(PositionJob& job, Model& model);

}  // namespace sdgle
