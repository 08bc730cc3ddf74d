#pragma once

#include "core/trajectories.hpp"

namespace sdgle {

/// Takes a slow drift out of the records of one CV, about its mean. Those under one force count as one record, end to
/// end. Returns the drift's range, or 0 if there is none beyond chance.
double remove_baseline(Trajectories& data);

/// The mean of each frame and its neighbours, of which there are as many as fit on either side.
std::vector<float> running_mean(std::span<const float> values, std::size_t reach);

/// The constant force on a record.
inline double force_on(const Segment& run) { return run.bias ? run.bias->force : 0; }

}  // namespace sdgle
