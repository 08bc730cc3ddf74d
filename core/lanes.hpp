#pragma once

#include <cstddef>
#include <functional>
#include <span>

#include <Eigen/Core>

#include "core/dynamics.hpp"

namespace sdgle {

/// One number for each of 16 points that move through the same arithmetic together.
inline constexpr std::size_t kPointsAtOnce = 16;
using PointLanes = Eigen::Array<float, kPointsAtOnce, 1>;

/// Rounds up to a multiple of kPointsAtOnce.
constexpr std::size_t whole_vectors(std::size_t count) {
  return (count + kPointsAtOnce - 1) / kPointsAtOnce * kPointsAtOnce;
}

/// Units that keep float accurate whatever the data's are. A CV's range or period runs from 0 to 1.
struct LaneUnits {
  const Space& space;
  double kT;
  double time;
};

/// A Field at 16 points, in float and in such units. What it writes is shorter than the Field's values:
///
///     the free energy    ∇U
///     the inverse mass   M⁻¹; with `slopes` also ∂M⁻¹/∂q_k for each k, and then ∇ ½ ln det M
///     a paired memory    for each entry of χ: its column of H, and the two numbers of its row of Γ's block
using LaneField = std::function<void(const PointLanes* x, bool slopes, PointLanes* values)>;

/// A Field that can also be had in lanes. It lives inside the Field, so a Field that is wrapped or replaced loses it.
struct FieldWithLanes {
  void operator()(std::span<const double> points, std::span<double> values) const { exact(points, values); }

  Field exact;
  Space space;
  std::function<LaneField(const LaneUnits&)> in_lanes;
};

/// Empty for a plain Field.
LaneField lanes_of(const Field& field, const LaneUnits& units);

}  // namespace sdgle
