#pragma once

#include <Eigen/Core>

#include "models/parts.hpp"

namespace sdgle {

/// The network whose outputs are `amounts` times those of `shapes`.
Network combined_shapes(const Network& shapes, const Eigen::MatrixXd& amounts);

}  // namespace sdgle
