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
/// Returns the spline's coefficients: a column for all the data, and with `blocks` one without each of like_blocks().
/// The runs must have their `felt` biases.
Eigen::MatrixXd log_exposure_of_forces(const Trajectories& data, const SplineGrid& grid,
                                       const Eigen::MatrixXd& diffusion, double kT, std::size_t blocks = 0);

}  // namespace sdgle
