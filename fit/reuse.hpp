#pragma once

#include <optional>

#include "core/trajectories.hpp"
#include "models/model.hpp"

namespace sdgle {

/// The data with its CVs in the model's order, if it has their names in another.
std::optional<Trajectories> in_order_of(const Space& space, const Trajectories& data);

/// Gives `model` the space, U and M of `stored`, which must have its periods and its kT.
void reuse_hamiltonian(const Model& stored, Model& model);

/// The same for a model of this data. Refuses data of other CVs, or beyond their ranges.
void reuse_hamiltonian(const Model& stored, const Trajectories& data, Model& model);

/// Refuses data in local equilibrium that moves or fluctuates otherwise than the reused M and U allow.
void require_agreement(const Trajectories& data, const Model& model, bool with_mass);

}  // namespace sdgle
