#pragma once

#include "fit/statistics/crossings.hpp"
#include "models/model.hpp"

namespace sdgle {

/// Refuses frames that are already independent, and warns of a CV whose frames are.
void require_correlated_frames(const Crossings& crossings, Model& model);

}  // namespace sdgle
