#pragma once

#include <span>
#include <vector>

#include "core/dynamics.hpp"
#include "models/fit_summary.hpp"

namespace sdgle {

/// The 95 % half-widths that a model's fit leaves at one point. NaN where the model does not know.
struct Band {
  double free_energy = 0;  ///< Of U above its lowest point, in the unit of energy.
  double friction = 0;     ///< Of the friction's logarithm.
};

/// At points of m numbers each.
std::vector<Band> bands_at(const Dynamics& dynamics, const Uncertainty& uncertainty, std::span<const double> points);

/// The 95 % half-width that the fit leaves of U(b) − U(a), in kT.
double difference_width(const Space& space, const Uncertainty& uncertainty, std::span<const double> a,
                        std::span<const double> b);

}  // namespace sdgle
