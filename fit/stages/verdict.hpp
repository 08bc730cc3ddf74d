#pragma once

#include <string>

#include "fit/stages/position_job.hpp"
#include "models/model.hpp"

namespace sdgle {

/// Shows a warning, and keeps it in the model.
void keep_warning(Model& model, std::string message);

/// Refuses frames that are already independent, and warns of a CV whose frames are.
void require_correlated_frames(const Crossings& crossings, Model& model);

/// Runs the finished model beside the data, and gives it its summary and the warnings that follow. Runs that do not
/// start from equilibrium are compared from the same starts.
void judge(PositionJob& job, Model& model);

}  // namespace sdgle
