#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include <Eigen/Core>

#include "core/space.hpp"
#include "models/parts.hpp"

namespace sdgle {

/// A few hundred smooth changes of state-dependent memory, made through its network's last layer. Each adds to one
/// entry a constant or one of the main shapes that the last hidden layer takes over q. A unit is about the entry's
/// size.
class MemoryDirections {
 public:
  /// `shapes` counts the constant. The shapes are found over `points`, which has m numbers each.
  MemoryDirections(const MemoryModel& memory, const Space& space, std::span<const double> points, std::size_t shapes);

  [[nodiscard]] Eigen::Index size() const { return std::ssize(entries_) * shapes_.cols(); }

  /// The memory with this much of each direction.
  [[nodiscard]] MemoryModel moved(const Eigen::VectorXd& amounts) const;

 private:
  struct Entry {
    std::size_t index;
    double unit;  // of the network's output
  };

  MemoryModel memory_;
  std::vector<Entry> entries_;
  Eigen::MatrixXd shapes_;  // a column each: the weights of the hidden units, then the bias
};

}  // namespace sdgle
