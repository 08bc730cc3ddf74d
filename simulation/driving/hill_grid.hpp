#pragma once

#include <vector>

#include "core/driving.hpp"
#include "core/spline_grid.hpp"

namespace sdgle {

/// The sum of a metadynamics' hills, as a spline, so that its cost does not depend on their number.
class HillGrid {
 public:
  /// `space` has the CVs of the record. No hill is laid yet.
  HillGrid(const Space& space, const Deposits& record);

  void add(const Deposit& hill);

  double evaluate(const double* point, SplineGrid::Vector& gradient) const {
    gradient = {};
    return coefficients_.empty() ? 0 : grid_.evaluate(coefficients_.data(), point, gradient);
  }

 private:
  SplineGrid grid_;
  bool stretched_;
  std::vector<double> coefficients_;  // none before the first hill
};

}  // namespace sdgle
