#pragma once

#include <span>
#include <string_view>

#include "core/trajectories.hpp"

namespace sdgle {

/// Refuses data that cannot be of the model's system: other CVs, other periods, or values far outside its range.
/// `model_name` and `data_name` name the two in the message.
void require_same_system(const Space& model, const Trajectories& data, std::string_view model_name,
                         std::string_view data_name);

/// Refuses points, m numbers each, so far from the range that they must be in another unit. `what` names them.
void require_near_data(const Space& space, std::span<const double> points, std::string_view what);

/// The same for periodic CVs alone, where wrapping would hide it.
void require_near_period(const Space& space, std::span<const double> points, std::string_view what);

}  // namespace sdgle
