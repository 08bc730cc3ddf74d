#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "analysis/validation/plan.hpp"
#include "models/model.hpp"

namespace sdgle {

/// Refuses data that cannot be of the model's system: other CVs, other periods, or values far outside its range.
/// `model_name` and `data_name` name the two in the message.
void require_same_system(const Space& model, const Trajectories& data, std::string_view model_name,
                         std::string_view data_name);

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
