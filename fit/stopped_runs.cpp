#include "fit/stopped_runs.hpp"

#include <algorithm>
#include <cmath>

#include "core/driving.hpp"
#include "core/error.hpp"
#include "fit/statistics/anchors.hpp"
#include "fit/statistics/displacements.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/density.hpp"
#include "simulation/measure/durations.hpp"
#include "simulation/measure/slices.hpp"
#include "simulation/protocol.hpp"

namespace sdgle {
namespace {

// Most runs that were stopped end where few other frames lie, at one end of a CV. The region begins beyond all those.
std::string region_at_ends(const Trajectories& data) {
  const std::size_t limit = time_limit_of(data);
  const Segment sample = sample_frames(data, 1 << 14);
  const Centring centring = centring_of(data);
  for (std::size_t cv = 0; cv < data.space.size(); ++cv) {
    const Variable& variable = data.space[cv];
    for (const double sign : {1, -1}) {
      const auto offset = [&](double q) { return sign * variable.difference(q, centring.mean[cv]); };
      std::vector<double> offsets(sample.frames);
      std::ranges::transform(sample.q(cv), offsets.begin(), offset);
      const double rare = quantile_of(offsets, 1 - tuning::kMostOutside);
      std::size_t ended = 0;
      std::size_t far = 0;
      double edge = rare;
      for (const Segment& run : data.segments) {
        if (run.frames == 0) continue;
        for (const float q : run.q(cv).first(run.frames - 1)) edge = std::max(edge, offset(q));
        ended += run.frames != limit ? 1 : 0;
        far += run.frames != limit && offset(run.q(cv).back()) > rare ? 1 : 0;
      }
      if (far < tuning::kFewestStoppedRuns || 2 * far <= ended) continue;
      const double near_end = centring.mean[cv] + sign * (edge + 1e-3 * variable.span());
      const double far_end = variable.periodic() ? centring.mean[cv] + sign * variable.period / 2 : sign * HUGE_VAL;
      return fmt::format("{}={:.6g}..{:.6g}", variable.name, std::min(near_end, far_end), std::max(near_end, far_end));
    }
  }
  return "";
}

// The run, and then the nearest point that lies this deep in the box.
Segment with_arrival(const Space& space, const Segment& run, const Region& box, const Eigen::ArrayXd& depths) {
  Segment longer(space.size(), run.frames + 1);
  longer.bias = run.bias;
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    std::ranges::copy(run.q(cv), longer.q(cv).begin());
    const double inset = std::min(depths[cv], (box.upper[cv] - box.lower[cv]) / 2);
    const double middle = std::isfinite(box.lower[cv] + box.upper[cv]) ? (box.lower[cv] + box.upper[cv]) / 2 : 0;
    const double last = middle + space[cv].difference(run.q(cv).back(), middle);
    const bool inside = last > box.lower[cv] && last < box.upper[cv];
    longer.q(cv).back() = static_cast<float>(
        space[cv].wrap(inside ? last : std::clamp(last, box.lower[cv] + inset, box.upper[cv] - inset)));
  }
  return longer;
}

}  // namespace

std::optional<StoppedRuns> stopped_runs(const Trajectories& data, const std::string& region) {
  // Springs hold runs in a tail, or drag them there.
  const auto is_free_or_under_hills = [](const Segment& run) {
    return !run.bias || (run.bias->driving && run.bias->driving->centres.empty() && !run.bias->has_spring());
  };
  const bool may_be = data.segments.size() >= tuning::kFewestStoppedRuns && data.frames() > 0 &&
                      std::ranges::all_of(data.segments, is_free_or_under_hills);
  const std::string text = region.empty() && may_be ? region_at_ends(data) : region;
  if (text.empty()) return std::nullopt;
  // The arrivals are among the frames that had no velocities.
  if (std::ranges::any_of(data.segments, [](const Segment& run) { return !run.after.empty() && !run.bias; }))
    return stopped_runs(with_dropped_frames(data), region);
  if (data.biased() && data.space.size() > kMostDrivenVariables)
    fail<UsageError>("--stop-at with a bias takes at most {} CVs: choose with --columns", kMostDrivenVariables);
  StoppedRuns found{parse_region(data.space, text), data.with({})};
  found.runs.positions_alone = "the runs were stopped on arrival, which selects their velocities";
  if (region.empty()) {
    found.doubts.push_back(fmt::format(
        "the runs seem to have been stopped on arrival, so they are taken as with --stop-at {}: give that option, with "
        "the region that you used",
        text));
  }
  const std::size_t limit = time_limit_of(data);
  // A frame that was not printed would have lain up to about two steps deep.
  const Eigen::ArrayXd deepest = 2 * measure_displacements(data).square.diagonal().array().sqrt();
  Random random;
  std::size_t arrivals = 0;
  for (const Segment& run : data.segments) {
    const std::size_t inside = first_frame_in(data.space, found.stop, run);
    if (inside == 0) {
      fail<UsageError>("run {} begins in the region of --stop-at {}: give the region at which the runs were ended",
                       found.runs.segments.size() + 1, text);
    }
    const Stretch kept{&run, 0, std::min(inside + 1, run.frames)};
    Segment cut = std::move(gathered(data, {&kept, 1}).segments[0]);
    std::ranges::fill(cut.velocities, 0);
    // The rest were stopped between two printed frames.
    const bool unseen = inside == run.frames && run.frames != limit;
    arrivals += inside < run.frames || unseen ? 1 : 0;
    found.runs.segments.push_back(
        unseen ? with_arrival(data.space, cut, found.stop.regions[0], random.uniform() * deepest) : std::move(cut));
  }
  if (arrivals == 0) {
    fail("no run reaches the region of --stop-at {}, and all are equally long: check the region, or leave it out",
         text);
  }
  if (const std::size_t lost = data.frames() - std::min(data.frames(), found.runs.frames());
      lost > data.frames() / 100) {
    found.doubts.push_back(
        fmt::format("{} frames come after their runs have reached the region of --stop-at {}, and are "
                    "left out: check the region",
                    lost, text));
  }
  found.runs.measure_ranges();
  return found;
}

}  // namespace sdgle
