// A cubic B-spline smooths its coefficients with the variance h²/3. So those of a Gaussian are samples of one that is
// narrower by that much, which is right to (h/σ)⁴ / 240 of its height.
#include "simulation/driving/hill_grid.hpp"

#include <algorithm>
#include <cmath>

#include <Eigen/LU>

#include "simulation/measure/durations.hpp"

namespace sdgle {
namespace {

constexpr double kHillCutoff = 6.25;  // PLUMED ends a hill where half the squared distance, in widths, reaches this
constexpr double kNodesInWidth = 2;
constexpr std::array<int, 3> kMostHillIntervals{8192, 256, 48};

// The axes that the record lacks have the variance 1.
Eigen::Matrix3d covariance_of(const Deposit& hill, std::size_t dimensions) {
  Eigen::Matrix3d factor = Eigen::Matrix3d::Identity();
  for (std::size_t row = 0; row < dimensions; ++row) {
    for (std::size_t column = 0; column <= row; ++column) factor(row, column) = hill.factor[row][column];
  }
  return factor * factor.transpose();
}

SplineGrid grid_for_hills(Space space, const Deposits& record) {
  std::vector<int> intervals;
  for (std::size_t k = 0; k < space.size(); ++k) {
    // Along one CV, with the others held.
    std::vector<double> widths;
    for (std::size_t index = 0; index < record.list.size(); index += 1 + record.list.size() / 256)
      widths.push_back(1 / std::sqrt(covariance_of(record.list[index], space.size()).inverse()(k, k)));
    const double width = quantile_of(widths, 0.02);
    if (!space[k].periodic()) {
      // A model may go a little further than the data did.
      const double margin = space[k].span() / 8 + 2 * width;
      space[k].lower -= margin;
      space[k].upper += margin;
    }
    intervals.push_back(static_cast<int>(std::clamp<double>(std::ceil(kNodesInWidth * space[k].span() / width), 8,
                                                            kMostHillIntervals[space.size() - 1])));
  }
  return {space, intervals};
}

}  // namespace

HillGrid::HillGrid(const Space& space, const Deposits& record)
    : grid_(grid_for_hills(space, record)), stretched_(record.kind == Deposits::kStretchedHills) {}

void HillGrid::add(const Deposit& hill) {
  using Chunk = Eigen::Array<float, 16, 1>;
  coefficients_.resize(grid_.size());
  const Eigen::Matrix3d covariance = covariance_of(hill, grid_.dimensions());
  Eigen::Matrix3d narrower = covariance;
  std::array<int, 3> first{};
  std::array<int, 3> last{};
  for (std::size_t k = 0; k < grid_.dimensions(); ++k) {
    const SplineGrid::Axis& axis = grid_.axis(k);
    // A hill that is too narrow for the grid keeps its volume.
    const double blur = std::min(axis.spacing * axis.spacing / 3, 0.3 / covariance.inverse()(k, k));
    narrower(k, k) -= blur;
    const double place = (hill.centre[k] - axis.origin) / axis.spacing;
    const double reach = std::sqrt(2 * kHillCutoff * covariance(k, k)) / axis.spacing;
    const double half = axis.periodic ? std::min(reach, (axis.nodes - 1e-6) / 2) : reach;
    const auto on_axis = [&](double node) {
      return static_cast<int>(axis.periodic ? node : std::clamp<double>(node, 0, axis.nodes - 1));
    };
    first[k] = on_axis(std::ceil(place - half));
    last[k] = on_axis(std::floor(place + half));
  }
  const Eigen::Matrix3f precision = narrower.inverse().cast<float>();
  const double tail = stretched_ ? std::exp(-kHillCutoff) : 0;
  const auto peak = static_cast<float>(std::sqrt(covariance.determinant() / narrower.determinant()));
  const double height = hill.height / (1 - tail);
  const auto offset = [&](std::size_t k, int node) {
    return static_cast<float>(grid_.axis(k).origin + node * grid_.axis(k).spacing - hill.centre[k]);
  };
  const SplineGrid::Axis& along = grid_.axis(0);
  const Chunk steps = Chunk::LinSpaced(0, 15) * static_cast<float>(along.spacing);
  for (int k = first[2]; k <= last[2]; ++k) {
    for (int j = first[1]; j <= last[1]; ++j) {
      const Eigen::Vector3f rest(0, offset(1, j), offset(2, k));
      const Eigen::Vector3f pull = precision * rest;
      double* const row = &coefficients_[grid_.node(0, grid_.axis(1).wrapped(j), grid_.axis(2).wrapped(k))];
      for (int i = first[0], at = along.wrapped(i); i <= last[0]; i += Chunk::SizeAtCompileTime) {
        const Chunk x = steps + offset(0, i);
        const Chunk squares = x * (precision(0, 0) * x + 2 * pull[0]) + rest.dot(pull);
        const Chunk shape = (peak * (-0.5F * squares).max(-30).exp() - static_cast<float>(tail)).max(0);
        for (int e = 0; e < std::min<int>(Chunk::SizeAtCompileTime, last[0] + 1 - i); ++e) {
          row[at] += height * shape[e];
          at = at + 1 < along.nodes ? at + 1 : 0;
        }
      }
    }
  }
}

}  // namespace sdgle
