#pragma once

#include "fit/stages/position_job.hpp"

namespace sdgle {

/// The standard error that the data's noise leaves in the logarithm of a rate, by way of the memory and a nominal mass.
double friction_error(const PositionJob& job, const Model& model);

}  // namespace sdgle
