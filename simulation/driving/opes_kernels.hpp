#pragma once

#include <vector>

#include "core/driving.hpp"
#include "core/lanes.hpp"
#include "core/spline_grid.hpp"

namespace sdgle {

/// The bias of OPES (Invernizzi and Parrinello, JPCL 11, 2731), in kT: a ln(P / Z + ε). P is the sum of the kernels, of
/// which near ones are merged, and Z is its mean over their centres.
class OpesKernels {
 public:
  /// `space` has the CVs of the record. No kernel is laid yet.
  OpesKernels(Space space, const Deposits& record);

  void add(const Deposit& deposit);
  double evaluate(const double* point, SplineGrid::Vector& gradient) const;

 private:
  struct Kernel {
    SplineGrid::Vector centre{};
    SplineGrid::Vector sharpness{};  // one over the widths
    double height = 0;
  };

  // Sixteen of them to a vector, for the sum that every step needs. The heights are over Z.
  struct Packed {
    using Lanes = Eigen::Array<float, kPointsAtOnce, SplineGrid::kMostAxes>;
    Lanes centres = Lanes::Zero();
    Lanes sharpnesses = Lanes::Zero();
    PointLanes heights = PointLanes::Zero();
  };

  // In the kernel's widths.
  double offsets_from(const Kernel& kernel, const double* point, SplineGrid::Vector& offsets) const;
  double value_of(const Kernel& kernel, const double* point) const;
  [[nodiscard]] double overlap_with_all(const Kernel& kernel) const;
  [[nodiscard]] Kernel merged(const Kernel& a, const Kernel& b) const;

  Space space_;
  double prefactor_;
  double epsilon_;
  double cutoff_;  // squared, as the next
  double threshold_;
  double tail_;
  std::vector<Kernel> kernels_;
  std::vector<Packed> packed_;
  double overlaps_ = 0;  // P, summed over the centres
};

}  // namespace sdgle
