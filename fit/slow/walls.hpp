#pragma once

#include <array>
#include <vector>

#include "core/trajectories.hpp"

namespace sdgle {

/// For each CV, whether the frames stay dense right up to the lower and the upper end of its range, as those of a count
/// or a fraction do. Empty if they do nowhere.
std::vector<std::array<bool, 2>> walls_in(const Trajectories& data);

}  // namespace sdgle
