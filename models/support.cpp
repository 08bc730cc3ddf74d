#include "models/support.hpp"

#include <algorithm>
#include <cmath>

namespace sdgle {

bool had_data_near(const Model& model, std::span<const double> point) {
  const auto reaches = [&](const SupportCell& cell) {
    // The corners of a cell's box are empty, so this is an ellipsoid, a little wider than the frames went.
    constexpr double kAllowance = 1.3;
    return cell.time > 0 && squared_distance(model.space, point, cell.centre, cell.reach) < kAllowance * kAllowance;
  };
  return model.support.empty() || std::ranges::any_of(model.support, reaches);
}

}  // namespace sdgle
