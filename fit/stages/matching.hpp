#pragma once

#include <string>

#include "fit/stages/position_job.hpp"
#include "models/model.hpp"

namespace sdgle {

struct MatchOptions {
  std::string name;  ///< Is shown, and names the stages in the checkpoint.
  double share = 1;  ///< Of the usual amount of simulation.
};

/// Moves the model's exponentials, and its nominal mass, until its own run has the crossings of the data.
Model match_crossings(PositionJob& job, const Model& start, const MatchOptions& options);

}  // namespace sdgle
