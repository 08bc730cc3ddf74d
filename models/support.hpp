#pragma once

#include <span>

#include "models/model.hpp"

namespace sdgle {

/// Whether the point lies within the reach of one of the cells that held the model's data. True if it keeps no record.
bool had_data_near(const Model& model, std::span<const double> point);

}  // namespace sdgle
