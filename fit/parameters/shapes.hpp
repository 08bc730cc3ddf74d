#pragma once

#include <Eigen/Core>

#include "fit/context.hpp"
#include "fit/statistics/views.hpp"

namespace sdgle {

/// The ways in which a memory that is fitted to positions may vary: a smooth bump around each region's centre. The
/// bumps add up to 1.
struct Shapes {
  Network network;  ///< With an output for each.
  Field values;     ///< Nearly the same, and far cheaper at single points.
  /// For each region, the logarithm of the mean square of the steps that pass through it, less its mean over the
  /// frames. Where the frames leap, friction is likely to be low.
  Eigen::VectorXd step_sizes;
};

Eigen::VectorXd step_sizes_in(const Anchors& regions, const Trajectories& data, const Displacements& moves);

Shapes shapes_of(const FitContext& fit, const PositionView& view);

}  // namespace sdgle
