#include "simulation/measure/relaxation.hpp"

#include <algorithm>

#include "core/linear_algebra.hpp"

namespace sdgle {

void add_lagged_pairs(std::span<const std::uint8_t> cells, std::size_t lag, Eigen::MatrixXd& pairs,
                      std::size_t origins_in_lag) {
  const std::size_t stride = std::max<std::size_t>(1, lag / origins_in_lag);
  for (std::size_t frame = 0; frame + lag < cells.size(); frame += stride) ++pairs(cells[frame], cells[frame + lag]);
}

Relaxations relaxations_of(const Eigen::MatrixXd& pairs) {
  const Eigen::MatrixXd joint = (pairs + pairs.transpose()) / std::max(1.0, 2 * pairs.sum());
  const Eigen::VectorXd root = joint.rowwise().sum().cwiseSqrt();
  const Eigen::VectorXd inverse = (root.array() > 0).select(root.cwiseInverse(), 0);
  // Without the stationary eigenvector, which a chain that falls apart would mix with its slowest.
  const Eigen::MatrixXd factor =
      principal_factor(inverse.asDiagonal() * joint * inverse.asDiagonal() - root * root.transpose());
  const Eigen::ArrayXd slowest = factor.col(0).normalized();
  const double kurtosis = (slowest.square() * inverse.array()).square().sum();
  return {factor.colwise().squaredNorm().transpose().cwiseMin(1), 1 / (std::max(1.0, kurtosis) + 3)};
}

}  // namespace sdgle
