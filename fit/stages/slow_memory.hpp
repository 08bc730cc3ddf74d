#pragma once

#include "fit/stages/job.hpp"
#include "fit/stages/position_job.hpp"

namespace sdgle {

/// Velocities show no memory beyond their last lag. Where the model with the `pilot` memory relaxes clearly faster than
/// the data, this fits the crossings of frames far apart, and gives the model the exponentials that outlast the lags.
void add_slow_memory(FitJob& job, const PositionJob& positions, const MemoryModel& pilot, Model& model);

}  // namespace sdgle
