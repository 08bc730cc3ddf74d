#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "analysis/validation/plan.hpp"
#include "models/model.hpp"
#include "simulation/measure/comparable.hpp"

namespace sdgle {

/// Whether a frame lies in one of the cells.
bool is_supported(const Space& space, const std::vector<SupportCell>& support, const Segment& segment,
                  std::size_t frame);

/// The share of frames that lie in none of the cells. NaN if there are no cells.
double unsupported_share(const Trajectories& data, const std::vector<SupportCell>& support);

/// Whether some part of the region lies in one of the cells.
bool touches_support(const Space& space, const std::vector<SupportCell>& support, const Region& region);

/// A warning for each basin that the reference enters too rarely for its weight to be known.
std::vector<std::string> rare_basin_warnings(const Trajectories& reference, const MeasurePlan& plan);

}  // namespace sdgle
