#include "fit/parameters/memory_directions.hpp"

#include <algorithm>
#include <cmath>

#include "autodiff/operations.hpp"
#include "core/linear_algebra.hpp"
#include "models/inputs.hpp"
#include "models/memory.hpp"
#include "nn/mlp.hpp"

namespace sdgle {

MemoryDirections::MemoryDirections(const MemoryModel& memory, const Space& space, std::span<const double> points,
                                   std::size_t shapes)
    : memory_(memory) {
  const nn::Mlp body({memory.network.widths.begin(), memory.network.widths.end() - 1});
  autodiff::Tape tape;
  const autodiff::Var weights = tape.borrow(memory.network.weights.data(), 1, body.weight_count());
  Eigen::MatrixXd hidden = tanh(body(weights, encode(tape, space, points).values)).value();
  const Eigen::RowVectorXd mean = hidden.colwise().mean();
  hidden.rowwise() -= mean;
  const Eigen::MatrixXd components = principal_factor(hidden.transpose() * hidden / hidden.rows());
  const Eigen::Index width = hidden.cols();
  shapes_ = Eigen::MatrixXd::Zero(width + 1, shapes);
  shapes_(width, 0) = 1;
  for (Eigen::Index k = 1; k < shapes_.cols(); ++k) {
    // Finer shapes are smaller, so that a step of a given length prefers the coarse ones.
    const auto component = components.col(k - 1);
    shapes_.col(k).head(width) = std::pow(0.8, k) / (component.squaredNorm() + 1e-6) * component;
    shapes_(width, k) = -mean.dot(shapes_.col(k).head(width));
  }

  const std::size_t blocks = memory.blocks();
  const std::size_t couplings = space.size() * memory.block * blocks;
  std::vector<double> squares(blocks);
  for (std::size_t index = 0; index < couplings; ++index) squares[index % blocks] += std::pow(memory.offset[index], 2);
  for (std::size_t index = 0; index < memory.scale.size(); ++index) {
    const double scale = memory.scale[index];
    // A coupling that training held steady has a tiny scale, but may move here.
    const double size = index < couplings ? std::max(scale, std::sqrt(squares[index % blocks])) : scale;
    if (scale != 0) entries_.push_back({index, size / (kMemoryNetworkGain * scale)});
  }
}

MemoryModel MemoryDirections::moved(const Eigen::VectorXd& amounts) const {
  MemoryModel memory = memory_;
  const Eigen::Index width = shapes_.rows() - 1;
  const auto outputs = std::ssize(memory.offset);
  double* biases = memory.network.weights.data() + memory.network.weights.size() - outputs;
  Eigen::Map<Eigen::MatrixXd> weights(biases - width * outputs, width, outputs);
  Eigen::Index first = 0;
  for (const auto [index, unit] : entries_) {
    const Eigen::VectorXd change = unit * shapes_.lazyProduct(amounts.segment(first, shapes_.cols()));
    weights.col(index) += change.head(width);
    biases[index] += change[width];
    first += shapes_.cols();
  }
  return memory;
}

}  // namespace sdgle
