#include "core/trajectories.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace sdgle {

Trajectories Trajectories::with(std::vector<Segment> others) const {
  return {space, dt, std::move(others), positions_alone};
}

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

std::string Trajectories::why_no_velocities() const {
  if (has_velocities()) return "";
  return positions_alone.empty() ? "the frames came without velocities" : positions_alone;
}

bool Trajectories::biased() const {
  return std::ranges::any_of(segments, [](const Segment& segment) { return segment.bias != nullptr; });
}

bool Trajectories::driven() const {
  return std::ranges::any_of(segments, [](const Segment& segment) { return segment.bias && segment.bias->driving; });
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
