#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "core/trajectories.hpp"

namespace sdgle {

/// Consecutive frames of one segment.
struct Stretch {
  const Segment* segment = nullptr;
  std::size_t first = 0;
  std::size_t count = 0;
};

/// The frames from `first` up to `end`, counted through all segments, in stretches of at most `longest`.
std::vector<Stretch> stretches(const Trajectories& data, std::size_t first, std::size_t end, std::size_t longest);

/// All frames, in order, in groups of equal size whose stretches fit in a cache. The groups do not depend on the
/// number of threads, and so neither does a sum that is taken within each group and then over the groups.
std::vector<std::vector<Stretch>> work_groups(const Trajectories& data);

/// The longest stretch of work_groups().
inline constexpr std::size_t kStretchFrames = 16384;

/// The segments that share each bias, in the order in which the biases first appear. All that are driven count as one.
std::vector<std::vector<const Segment*>> by_bias(const Trajectories& data);

/// The frames in blocks that are alike and nearly independent, for a jackknife. Each block has its part of the runs
/// under each bias. Many runs are dealt out in turn, as their order may follow their starts.
std::vector<std::vector<Stretch>> like_blocks(const Trajectories& data, std::size_t count);

/// A copy of every `stride`-th frame of these stretches of the data, a segment each.
Trajectories gathered(const Trajectories& data, std::span<const Stretch> parts, std::size_t stride = 1);

/// The unbiased runs get back the frames at their ends that had no velocities.
Trajectories with_dropped_frames(Trajectories data);

/// Pieces of one run, none of them empty, end to end.
Segment joined(std::span<const Segment> pieces);

/// A copy of every `stride`-th frame from `first` up to `end`, counted through all segments.
Trajectories slice(const Trajectories& data, std::size_t first, std::size_t end, std::size_t stride = 1);

/// The length of the segment that holds the median frame, when segments are sorted by length.
std::size_t typical_segment_frames(const Trajectories& data);

/// The last three quarters of each segment.
Trajectories without_beginnings(const Trajectories& data);

}  // namespace sdgle
