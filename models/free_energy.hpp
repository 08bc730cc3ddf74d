#pragma once

#include <cstdint>
#include <span>

#include "core/dynamics.hpp"
#include "core/force_sample.hpp"
#include "core/occupancy.hpp"
#include "models/parts.hpp"
#include "nn/train.hpp"

namespace sdgle {

/// The share of a CV's range, beyond its end, at which the wall reaches ½ kT.
inline constexpr double kWallWidth = 0.02;

/// The wall's energy over kT, and its slope per span of the CV; 0 within the range.
struct Wall {
  Wall(const Variable& variable, double q);

  double energy;
  double slope;
};

/// An untrained network for U/kT.
Network make_free_energy(const Space& space, std::uint64_t seed);

/// U and ∇U. Beyond the range of a CV that is not periodic, a harmonic wall is added to the network.
Field free_energy_field(const Network& network, const Space& space, double kT);

/// Shifts the network so that the least of U over the points is 0.
void zero_minimum(Network& network, const Space& space, std::span<const double> points);

/// The Poisson likelihood of the frames under the density exp(−U/kT). It needs no partition function, and it raises U
/// where there are none.
nn::Objective density_loss(const Network& network, const Space& space, const Occupancy& occupancy);

/// The squared error of U/kT against `values`, each times its weight.
nn::Objective value_loss(const Network& network, const Space& space, std::span<const double> points,
                         std::span<const double> values, std::span<const double> weights);

/// The squared error of −∇U against the mean forces, each weighted by its precision.
nn::Objective force_loss(const Network& network, const Space& space, double kT, std::span<const ForceSample> samples);

/// Mean forces as that loss takes them: a row each, in kT per span of the CV.
struct ForceTargets {
  ForceTargets(const Space& space, double kT, std::span<const ForceSample> samples);

  std::vector<double> points;
  autodiff::Matrix gradients;
  autodiff::Matrix precisions;  ///< One over their errors.
};

}  // namespace sdgle
