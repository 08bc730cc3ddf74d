#pragma once

#include "core/occupancy.hpp"
#include "core/random.hpp"
#include "core/trajectories.hpp"
#include "fit/statistics/anchors.hpp"

namespace sdgle {

/// A histogram for up to three CVs. For more, a sample of the frames, and quadrature points drawn around the anchors.
Occupancy measure_occupancy(const Trajectories& data, const Anchors& anchors, Random random);

}  // namespace sdgle
