#include "core/trajectories.hpp"

#include <algorithm>
#include <limits>

namespace sdgle {

std::size_t Trajectories::frames() const {
  std::size_t total = 0;
  for (const Segment& segment : segments) total += segment.frames;
  return total;
}

bool Trajectories::has_velocities() const {
  return std::ranges::any_of(segments, [](const Segment& segment) {
    return std::ranges::any_of(segment.velocities, [](float v) { return v != 0; });
  });
}

bool Trajectories::biased() const {
  return std::ranges::any_of(segments, [](const Segment& segment) { return segment.bias != nullptr; });
}

void Trajectories::measure_ranges() {
  if (frames() == 0) return;
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    if (space[cv].periodic()) continue;
    float lower = std::numeric_limits<float>::max();
    float upper = -lower;
    for (const Segment& segment : segments) {
      for (const float x : segment.q(cv)) {
        lower = std::min(lower, x);
        upper = std::max(upper, x);
      }
    }
    space[cv].lower = lower;
    space[cv].upper = upper;
  }
}

}  // namespace sdgle
