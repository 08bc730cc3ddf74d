#pragma once

#include "core/trajectories.hpp"

namespace sdgle {

/// How fast and how slow the motion in trajectories is. Each is the extreme over the CVs.
struct TimeScales {
  double bulk_frequency = 0;  ///< The angular frequency below which 90 % of the velocity's power lies.
  double top_frequency = 0;   ///< The same for 99 %.
  double ringing = 0;         ///< The lag within which 99 % of ∫ C_vv² lies.
  double relaxation = 0;      ///< The lag at which ⟨Δq²⟩ reaches 63 % of its limit, or the longest one tried.
};

TimeScales measure_time_scales(const Trajectories& data);

}  // namespace sdgle
