#include "fit/slow/walls.hpp"

#include <algorithm>
#include <cmath>

#include "fit/tuning.hpp"

namespace sdgle {

std::vector<std::array<bool, 2>> walls_in(const Trajectories& data) {
  std::vector<std::array<bool, 2>> walls(data.space.size());
  const double least =
      std::max(tuning::slow::kWallFrames, tuning::slow::kWallShare * static_cast<double>(data.frames()));
  bool any = false;
  for (std::size_t e = 0; e < 2 * walls.size(); ++e) {
    const Variable& variable = data.space[e / 2];
    if (variable.periodic()) continue;
    const double end = e % 2 == 0 ? variable.lower : variable.upper;
    const double strip = tuning::slow::kWallStrip * variable.span();
    double near = 0;
    double nearest = 0;
    for (const Segment& segment : data.segments) {
      for (const float q : segment.q(e / 2)) {
        near += std::abs(q - end) <= strip ? 1 : 0;
        nearest += std::abs(q - end) <= strip / 4 ? 1 : 0;
      }
    }
    // A narrow well close to the end is dense too, but thins out before it.
    walls[e / 2][e % 2] = near >= least && nearest >= near / 8;
    any = any || walls[e / 2][e % 2];
  }
  if (!any) walls.clear();
  return walls;
}

}  // namespace sdgle
