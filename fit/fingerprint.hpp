#pragma once

#include <cstdint>
#include <span>

#include "core/force_sample.hpp"
#include "fit/checkpoint.hpp"
#include "fit/fit.hpp"

namespace sdgle {

/// Stands for all that the result of a fit depends on. Where it differs between two builds, work is only done again.
std::uint64_t fingerprint_of(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& options);

/// The checkpoint that belongs to just this data and these options.
Checkpoint checkpoint_for(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& options);

}  // namespace sdgle
