#pragma once

#include "fit/checkpoint.hpp"
#include "fit/fit.hpp"

namespace sdgle {

/// A network for U/kT through values in kT, which rises where there are none.
Network network_through(const Space& space, SampledPotential grid, const FitOptions& options, Checkpoint& checkpoint);

/// The network through the options' grid, which rises where the grid has no value. Refuses data that the grid does not
/// cover, and warns of data whose fluctuations do not fit it.
void fit_energy_grid(const Trajectories& data, const FitOptions& options, Checkpoint& checkpoint, Model& model);

}  // namespace sdgle
