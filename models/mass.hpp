#pragma once

#include <cstdint>

#include <Eigen/Core>

#include "core/dynamics.hpp"
#include "core/occupancy.hpp"
#include "models/parts.hpp"
#include "nn/train.hpp"

namespace sdgle {

/// The constant mass kT ⟨v vᵀ⟩⁻¹, with a network ready to learn how it varies.
MassModel make_mass(const Space& space, double kT, const Occupancy& occupancy, std::uint64_t seed);

/// The mass kT ⟨v vᵀ⟩⁻¹, the same everywhere. Refuses CVs whose motions are not independent.
MassModel constant_mass(const Space& space, double kT, const Eigen::MatrixXd& square_velocity);

/// M⁻¹ and its derivatives.
Field inverse_mass_field(const MassModel& mass, const Space& space);

/// The Gaussian likelihood of the velocities, ½ vᵀ M v / kT − ½ ln det M, whose best M⁻¹ is ⟨v vᵀ⟩ / kT. A weak pull
/// towards the constant mass rules where there are no frames.
nn::Objective mass_loss(const MassModel& mass, const Space& space, double kT, const Occupancy& occupancy);

}  // namespace sdgle
