#pragma once

#include <Eigen/Core>

#include "fit/stages/position_job.hpp"
#include "models/parts.hpp"

namespace sdgle {

/// A network with one output for each region: a smooth bump around its centre. The bumps add up to 1.
Network train_shapes(PositionJob& job, const Space& space);

/// For each region, the logarithm of the mean square of the steps that pass through it, less its mean over the frames.
/// Where the frames leap, friction is likely to be low.
Eigen::VectorXd local_step_sizes(const PositionJob& job);

/// The network whose outputs are `amounts` times those of `shapes`.
Network combined_shapes(const Network& shapes, const Eigen::MatrixXd& amounts);

}  // namespace sdgle
