#include "fit/parameters/splines.hpp"

#include <algorithm>
#include <cmath>

#include "fit/tuning.hpp"

namespace sdgle {

SplineGrid spline_grid_for(const Space& space, double frames, const std::array<int, 3>& most) {
  const int wanted = std::max(8, static_cast<int>(tuning::kIntervalsPerRoot * std::pow(frames, 0.25)));
  return {space, std::vector(space.size(), std::min(wanted, most[space.size() - 1]))};
}

Eigen::MatrixXd roughness_of(const SplineGrid& grid) {
  constexpr double kLevel = 100;  // kT: the prior on a coefficient itself
  Eigen::MatrixXd precision = Eigen::MatrixXd::Identity(grid.size(), grid.size()) / (kLevel * kLevel);
  const auto hold = [&](const std::vector<double>& stencil, double width) {
    const auto length = static_cast<int>(stencil.size());
    for (std::size_t k = 0, stride = 1; k < grid.dimensions(); stride *= grid.axis(k++).nodes) {
      const SplineGrid::Axis& axis = grid.axis(k);
      for (int node = 0; node < grid.size(); ++node) {
        const int place = static_cast<int>(node / stride) % axis.nodes;
        if (!axis.periodic && place + length > axis.nodes) continue;
        const auto at = [&](int step) {
          return node + static_cast<int>(stride) * (axis.wrapped(place + step) - place);
        };
        for (int e = 0; e < length * length; ++e)
          precision(at(e / length), at(e % length)) += stencil[e / length] * stencil[e % length] / (width * width);
      }
    }
  };
  hold({1, -3, 3, -1}, tuning::kRoughness);
  hold({1, -1}, 10 * tuning::kRoughness);
  return precision;
}

std::vector<double> spline_values(const SplineGrid& grid, const Eigen::VectorXd& coefficients,
                                  std::span<const double> points) {
  std::vector<double> values(points.size() / grid.dimensions());
  SplineGrid::Vector unused;
  for (std::size_t point = 0; point < values.size(); ++point)
    values[point] = grid.evaluate(coefficients.data(), &points[point * grid.dimensions()], unused);
  return values;
}

}  // namespace sdgle
