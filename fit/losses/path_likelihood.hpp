#pragma once

#include <functional>
#include <span>
#include <vector>

#include <Eigen/Core>

#include "core/dynamics.hpp"
#include "core/spline_grid.hpp"
#include "fit/newton.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {

/// The likelihood of paths whose frames resolve the velocities, under any known force. With a constant mass and memory
/// the equation is linear but for the force, which is known at the frames, so a Kalman filter of (v, χ) gives each
/// step's probability. The parameters are the coefficients of the spline U/kT, and then those of the mass and memory.
class PathLikelihood {
 public:
  /// Only the mass and the memory of what `dynamics_at` gives are used.
  PathLikelihood(const Space& space, double dt, const SplineGrid& grid,
                 std::function<Dynamics(const Eigen::VectorXd&)> dynamics_at)
      : space_(space), dt_(dt), grid_(grid), dynamics_at_(std::move(dynamics_at)) {}

  /// A path's segment's `felt` may be empty.
  [[nodiscard]] double value(const Eigen::VectorXd& x, std::span<const Stretch> paths) const;
  [[nodiscard]] Derivatives derivatives(const Eigen::VectorXd& x, std::span<const Stretch> paths) const;

  /// What is left of each step, in its own standard deviations: a column each, path after path.
  [[nodiscard]] Eigen::MatrixXd residuals(const Eigen::VectorXd& x, std::span<const Stretch> paths) const;

  double start_variance = 1;  ///< Of v and χ where a path begins, over that at equilibrium.

 private:
  Space space_;
  double dt_;
  SplineGrid grid_;
  std::function<Dynamics(const Eigen::VectorXd&)> dynamics_at_;
};

}  // namespace sdgle
