#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/trajectories.hpp"

namespace sdgle {

/// The points with Σ (difference / radius)² < 1, periodic differences taken the shorter way round: a ball, an
/// ellipsoid, or for one CV an interval. An infinite radius leaves its CV free.
///
/// Or a box, with a range for each CV, ends included. Its centre and radii then only describe it: they are those of
/// its part that had data.
struct Region {
  std::vector<double> centre;
  std::vector<double> radius;  ///< One for each CV.
  std::vector<double> lower;   ///< A box's ends, which may be infinite; empty for an ellipsoid.
  std::vector<double> upper;   ///< Above `lower`, also where a periodic range wraps.

  static Region ball(std::vector<double> centre, double radius);
  static Region interval(double lower, double upper);
  static Region box(const Space& space, std::vector<double> lower, std::vector<double> upper);

  [[nodiscard]] bool is_box() const { return !lower.empty(); }
};

/// A named part of the CVs' space: the union of its regions.
struct State {
  std::string name;
  std::vector<Region> regions;
};

/// Σ (difference / radius)² of the frames first, first + stride, …, one for each entry of `distances`. It is below 1
/// inside the region. For a box it is 0 inside, and outside 1 more than that sum over what lies beyond the ends.
void scaled_distances(const Space& space, const Region& region, const Segment& segment, std::size_t first,
                      std::size_t stride, std::span<float> distances);

bool overlap(const Space& space, const Region& a, const Region& b);

/// Refuses, as wrong usage, a region that does not fit the space. `owner` names it in the message.
void check_region(const Space& space, const Region& region, std::string_view owner);

/// The same for states, which must also differ in name and not overlap.
void check_states(const Space& space, std::span<const State> states);

/// From NAME:REGION, or from NAME:CENTRE:RADIUS. RADIUS is one number, or one for each CV. Further :CENTRE:RADIUS pairs
/// add regions.
std::vector<State> parse_states(const Space& space, std::span<const std::string> texts);

/// From CV=LOW..HIGH, several joined by commas; a colon begins a further box. An end may be inf or -inf. A periodic
/// CV's range runs upwards from LOW, round the back if need be. The state is named by the text.
State parse_region(const Space& space, std::string_view text);

/// The CV of that name, or at that position from 0. `owner` begins the message that refuses any other.
std::size_t find_variable(const Space& space, std::string_view text, std::string_view owner);

/// "q=-inf..0.5" or "-1.3, 2.7 ± 0.3, 0.3".
std::string region_text(const Space& space, const Region& region);

}  // namespace sdgle
