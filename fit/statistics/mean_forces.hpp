#pragma once

#include <Eigen/Core>

#include "core/spline_grid.hpp"
#include "core/trajectories.hpp"

namespace sdgle {

/// The reweighting factor E of runs under any bias, from any starts, whatever the time between their frames. For a
/// diffusion with the net flux j,
///
///     ∇ ln E = −⟨∇V⟩ / kT − D⁻¹ j / ρ
///
/// where the mean is over the frames at q. Against a function φ, the flux is Σ φ(end) − φ(start) over the runs.
/// These are the splines of the two terms: a column for all the data, and one without each of so many like_blocks().
struct ForcedExposure {
  /// The runs must have their `felt` biases.
  ForcedExposure(const Trajectories& data, const SplineGrid& grid, const Eigen::MatrixXd& diffusion, double kT,
                 std::size_t blocks = 0);

  Eigen::MatrixXd of_bias;
  Eigen::MatrixXd of_flux;
};

}  // namespace sdgle
