#include "analysis/validation/doubts.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "analysis/report/text.hpp"
#include "core/error.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/transitions.hpp"

namespace sdgle {

bool is_supported(const Space& space, const std::vector<SupportCell>& support, const Segment& segment,
                  std::size_t frame) {
  return std::ranges::any_of(support, [&](const SupportCell& cell) {
    for (std::size_t cv = 0; cv < space.size(); ++cv) {
      if (std::abs(space[cv].difference(segment.q(cv)[frame], cell.centre[cv])) > cell.reach[cv]) return false;
    }
    return true;
  });
}

double unsupported_share(const Trajectories& data, const std::vector<SupportCell>& support) {
  if (support.empty()) return std::numeric_limits<double>::quiet_NaN();
  const std::size_t stride = 1 + data.frames() / 100'000;
  double tried = 0;
  double outside = 0;
  std::size_t frame = 0;
  for (const Segment& segment : data.segments) {
    for (; frame < segment.frames; frame += stride) {
      tried += 1;
      outside += is_supported(data.space, support, segment, frame) ? 0 : 1;
    }
    frame -= segment.frames;
  }
  return outside / tried;
}

bool touches_support(const Space& space, const std::vector<SupportCell>& support, const Region& region) {
  return std::ranges::any_of(support, [&](const SupportCell& cell) {
    std::vector<double> lower = cell.centre;
    std::vector<double> upper = cell.centre;
    for (std::size_t cv = 0; cv < space.size(); ++cv) {
      lower[cv] -= cell.reach[cv];
      upper[cv] += cell.reach[cv];
    }
    return overlap(space, Region::box(space, std::move(lower), std::move(upper)), region);
  });
}

std::vector<std::string> rare_basin_warnings(const Trajectories& reference, const MeasurePlan& plan) {
  const Tally total = total_of(count_transitions(reference, plan.basins).blocks);
  std::vector<std::string> warnings;
  for (std::size_t basin = 1; basin < plan.basins.size(); ++basin) {
    // Two basins that trade often with each other may still be cut off from the main one.
    const auto entries = static_cast<std::size_t>(total.passages[basin]);
    if (static_cast<double>(entries) >= tuning::kSeenEnough) continue;
    warnings.push_back(fmt::format(
        "The reference enters the basin at {} too rarely for its weight to be known: {} time(s) from the main basin. "
        "It holds {} % of the frames, but that share, and every rate into it, may be far off, in MD and in a model "
        "fitted to it. Run longer, or sample with restraints (sdgle run).",
        point_text(plan.basins[basin].regions[0].centre), entries, rounded(100 * total.held[basin] / total.duration)));
  }
  return warnings;
}

}  // namespace sdgle
