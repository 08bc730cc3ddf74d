#pragma once

#include <array>

#include <Eigen/Core>

#include "core/dynamics.hpp"
#include "core/spline_grid.hpp"

/// A function of the CVs, in kT, that is linear in its parameters.
namespace sdgle {

/// As fine as so many frames allow, within the most intervals for one, two and three CVs.
SplineGrid spline_grid_for(const Space& space, double frames, const std::array<int, 3>& most);

/// The precision of a Gaussian prior on the coefficients, which holds their third differences and little else.
Eigen::MatrixXd roughness_of(const SplineGrid& grid);

/// At points of m numbers each.
std::vector<double> spline_values(const SplineGrid& grid, const Eigen::VectorXd& coefficients,
                                  std::span<const double> points);

}  // namespace sdgle
