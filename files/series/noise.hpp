#pragma once

#include <span>
#include <vector>

#include "files/series/series.hpp"

namespace sdgle::files {

/// White noise on a smooth CV, as rounded coordinates or few printed digits give.
struct Noise {
  double deviation = 0;  ///< 0 if there is none worth the name.
  double share = 0;      ///< Of the mean square of the differences that give the velocity.
  /// Half of a symmetric filter that takes the noise's power out of those velocities; empty if too little is left.
  std::vector<double> taps;
};

Noise measure_noise(const Series& series, const Variable& variable);

/// In place.
void filter_velocities(std::span<const double> taps, std::span<float> velocities);

/// ⟨v²⟩ from every second frame, over ⟨v²⟩ from every frame, both less what this much noise adds. It is 1 for frames
/// that are close, and 1/2 for diffusion.
double two_stride_ratio(const Series& series, const Variable& variable, double noise = 0);

}  // namespace sdgle::files
