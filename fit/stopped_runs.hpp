#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/trajectories.hpp"
#include "simulation/measure/states.hpp"

namespace sdgle {

/// Runs that were ended on reaching a region, or else at a limit of time.
struct StoppedRuns {
  State stop;
  Trajectories runs;  ///< Positions alone. A run that arrived has just its last frame in the region.
  std::vector<std::string> doubts;
};

/// `region` is CV=LOW..HIGH. If it is empty, one is looked for in the runs' last frames, and plain runs give nothing.
std::optional<StoppedRuns> stopped_runs(const Trajectories& data, const std::string& region);

}  // namespace sdgle
