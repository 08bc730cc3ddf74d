#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include <Eigen/Core>

#include "core/occupancy.hpp"
#include "fit/statistics/anchors.hpp"

namespace sdgle {

/// Random points for integrals over more CVs than a grid can cover. Their density follows the data's: it is a product
/// of histograms round each anchor, with tails that reach over the barriers.
class Quadrature {
 public:
  /// `points` has m numbers each.
  Quadrature(Space space, const Anchors& anchors, std::span<const double> points);

  /// Appends the points, with their volumes and no share.
  void add_to(Occupancy& occupancy, std::size_t count, Random& random) const;

  /// Per volume, with lengths in spans.
  [[nodiscard]] double density(const double* point) const;

 private:
  [[nodiscard]] Eigen::Index column_of(const double* point, std::size_t cv) const;

  Space space_;
  Eigen::ArrayXd shares_;    // of each product
  Eigen::ArrayXXd heights_;  // a row for each product, and a column for each bin of each CV
};

}  // namespace sdgle
