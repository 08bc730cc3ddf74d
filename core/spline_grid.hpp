#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <span>
#include <vector>

#include "core/space.hpp"

namespace sdgle {

/// Products of cubic B-splines on evenly spaced nodes, over up to three CVs. The first CV's nodes are contiguous.
class SplineGrid {
 public:
  static constexpr std::size_t kMostAxes = 3;
  using Vector = std::array<double, kMostAxes>;

  struct Axis {
    double origin = 0;  ///< Of node 0.
    double spacing = 1;
    int nodes = 1;
    bool periodic = false;

    [[nodiscard]] int wrapped(int node) const { return (node % nodes + nodes) % nodes; }
  };

  /// Cuts each CV's range into so many intervals. Beyond it, a function goes on as at the end.
  SplineGrid(const Space& space, std::span<const int> intervals) : dimensions_(space.size()) {
    for (std::size_t k = 0; k < dimensions_; ++k) {
      const double spacing = space[k].span() / intervals[k];
      axes_[k] = space[k].periodic() ? Axis{space[k].lower, spacing, intervals[k], true}
                                     : Axis{space[k].lower - spacing, spacing, intervals[k] + 3};
    }
  }

  [[nodiscard]] std::size_t dimensions() const { return dimensions_; }
  [[nodiscard]] const Axis& axis(std::size_t k) const { return axes_[k]; }
  [[nodiscard]] int size() const { return axes_[0].nodes * axes_[1].nodes * axes_[2].nodes; }
  [[nodiscard]] int node(int i, int j, int k) const { return i + axes_[0].nodes * (j + axes_[1].nodes * k); }

  /// Calls visitor(node, value, gradient) for each spline that is not 0 at the point.
  template <typename Visitor>
  void visit(const double* point, const Visitor& visitor) const {
    const Stencil x = stencil(0, point);
    const Stencil y = stencil(1, point);
    const Stencil z = stencil(2, point);
    for (int k = 0; k < z.count; ++k) {
      for (int j = 0; j < y.count; ++j) {
        const int row = node(0, y.nodes[j], z.nodes[k]);
        const Vector rest{y.values[j] * z.values[k], y.slopes[j] * z.values[k], y.values[j] * z.slopes[k]};
        for (int i = 0; i < 4; ++i) {
          visitor(row + x.nodes[i], x.values[i] * rest[0],
                  Vector{x.slopes[i] * rest[0], x.values[i] * rest[1], x.values[i] * rest[2]});
        }
      }
    }
  }

  /// The function with these coefficients, one for each node.
  double evaluate(const double* coefficients, const double* point, Vector& gradient) const {
    double total = 0;
    Vector slopes{};
    visit(point, [&](int at, double value, const Vector& of_spline) {
      total += coefficients[at] * value;
      for (std::size_t k = 0; k < kMostAxes; ++k) slopes[k] += coefficients[at] * of_spline[k];
    });
    gradient = slopes;
    return total;
  }

 private:
  struct Stencil {
    int count = 1;
    std::array<int, 4> nodes{};
    std::array<double, 4> values{1};
    std::array<double, 4> slopes{};
  };

  [[nodiscard]] Stencil stencil(std::size_t k, const double* point) const {
    if (k >= dimensions_) return {};
    const Axis& along = axes_[k];
    const double per_unit = 1 / along.spacing;
    double place = (point[k] - along.origin) * per_unit;
    if (along.periodic) place -= along.nodes * std::floor(place / along.nodes);
    // In this order a NaN becomes the lower end.
    place = std::min(std::max(along.periodic ? 0.0 : 1.0, place), along.nodes - (along.periodic ? 0 : 2) - 1e-9);
    const int cell = static_cast<int>(place);
    const double t = place - cell;
    const double s = 1 - t;
    const auto in_range = [&](int at) { return at < 0 ? at + along.nodes : at < along.nodes ? at : at - along.nodes; };
    constexpr double kSixth = 1.0 / 6;
    return {
        4,
        {in_range(cell - 1), cell, in_range(cell + 1), in_range(cell + 2)},
        {kSixth * s * s * s, 4 * kSixth - t * t * (1 - t / 2), 4 * kSixth - s * s * (1 - s / 2), kSixth * t * t * t},
        {-s * s / 2 * per_unit, t * (1.5 * t - 2) * per_unit, s * (2 - 1.5 * s) * per_unit, t * t / 2 * per_unit}};
  }

  std::size_t dimensions_;
  std::array<Axis, kMostAxes> axes_;
};

}  // namespace sdgle
