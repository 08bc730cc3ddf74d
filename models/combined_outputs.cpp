#include "models/combined_outputs.hpp"

#include "core/linear_algebra.hpp"

namespace sdgle {

// A layer stores each output's weights in turn, and then the biases.
Network combined_shapes(const Network& shapes, const Eigen::MatrixXd& amounts) {
  Network network = shapes;
  const Eigen::Index hidden = shapes.widths[shapes.widths.size() - 2];
  const std::size_t first = shapes.weights.size() - (hidden + 1) * amounts.cols();
  network.widths.back() = amounts.rows();
  network.weights.resize(first + (hidden + 1) * amounts.rows());
  RowMajorMatrix::Map(&network.weights[first], amounts.rows(), hidden) =
      amounts.lazyProduct(matrix_at(&shapes.weights[first], amounts.cols(), hidden));
  Eigen::VectorXd::Map(&network.weights[first + hidden * amounts.rows()], amounts.rows()) =
      amounts * Eigen::VectorXd::Map(&shapes.weights[first + hidden * amounts.cols()], amounts.cols());
  return network;
}

}  // namespace sdgle
