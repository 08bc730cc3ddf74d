#include "fit/statistics/mean_forces.hpp"

#include <algorithm>

#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"
#include "fit/parameters/splines.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

// Sums over the steps, in the metric D Δt.
struct ForceSums {
  explicit ForceSums(Eigen::Index size)
      : slopes(Eigen::MatrixXd::Zero(size, size)), forces(Eigen::VectorXd::Zero(size)), flux(forces) {}

  // Each step counts half at either end, which is the trapezoid rule.
  void add(const Stretch& stretch, const SplineGrid& grid, const Eigen::Matrix3d& metric, double kT) {
    const Segment& run = *stretch.segment;
    const std::size_t last = std::min(stretch.first + stretch.count, run.frames - 1);
    std::vector<std::pair<int, Eigen::Vector3d>> splines;
    for (std::size_t frame = stretch.first; frame <= last && last > stretch.first; ++frame) {
      SplineGrid::Vector point{};
      Eigen::Vector3d push = Eigen::Vector3d::Zero();
      for (std::size_t cv = 0; cv < grid.dimensions(); ++cv) {
        point[cv] = run.q(cv)[frame];
        push[cv] = run.felt[cv * run.frames + frame] / kT;
      }
      const double end = frame == last ? 1 : frame == stretch.first ? -1 : 0;
      const double weight = end == 0 ? 1 : 0.5;
      splines.clear();
      grid.visit(point.data(), [&](int node, double value, const SplineGrid::Vector& gradient) {
        splines.emplace_back(node, Eigen::Vector3d(gradient.data()));
        flux[node] += end * value;
      });
      for (const auto& [node, gradient] : splines) {
        const Eigen::Vector3d weighted = weight * metric * gradient;
        forces[node] += weighted.dot(push);
        for (const auto& [other, of_other] : splines) slopes(other, node) += weighted.dot(of_other);
      }
      squares += weight * push.dot(metric * push);
      steps += weight;
    }
  }

  void add(const ForceSums& other, double sign) {
    slopes += sign * other.slopes;
    forces += sign * other.forces;
    flux += sign * other.flux;
    squares += sign * other.squares;
    steps += sign * other.steps;
  }

  Eigen::MatrixXd slopes;  // ∇φ · ∇φ′
  Eigen::VectorXd forces;  // ∇φ · ∇V
  Eigen::VectorXd flux;
  double squares = 0;  // ∇V · ∇V
  double steps = 0;
};

}  // namespace

ForcedExposure::ForcedExposure(const Trajectories& data, const SplineGrid& grid, const Eigen::MatrixXd& diffusion,
                               double kT, std::size_t blocks)
    : of_bias(grid.size(), 1 + blocks), of_flux(grid.size(), 1 + blocks) {
  Eigen::Matrix3d metric = Eigen::Matrix3d::Zero();
  metric.topLeftCorner(diffusion.rows(), diffusion.cols()) = diffusion * data.dt;
  const std::vector<std::vector<Stretch>> parts = like_blocks(data, std::max<std::size_t>(blocks, 2));
  std::vector<ForceSums> sums(parts.size(), ForceSums(grid.size()));
  parallel_for(parts.size(), [&](std::size_t block) {
    for (const Stretch& stretch : parts[block]) sums[block].add(stretch, grid, metric, kT);
  });
  ForceSums all(grid.size());
  for (const ForceSums& part : sums) all.add(part, 1);

  // In this metric a step's own noise has the variance 2. The bias's scatter about its mean at each place adds to it.
  const Eigen::MatrixXd roughness = roughness_of(grid);
  const Eigen::VectorXd mean_bias = solve_linear(all.slopes + 2 * roughness, all.forces);
  const double noise =
      2 + std::max(0.0, all.squares - mean_bias.dot(all.forces)) / all.steps / static_cast<double>(diffusion.rows());
  parallel_for(1 + blocks, [&](std::size_t column) {
    ForceSums kept = all;
    if (column > 0) kept.add(sums[column - 1], -1);
    of_bias.col(column) = -solve_linear(kept.slopes + noise * roughness, kept.forces);
    of_flux.col(column) = -solve_linear(kept.slopes + noise * roughness, kept.flux);
  });
}

}  // namespace sdgle
