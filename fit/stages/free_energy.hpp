#pragma once

#include <cstdint>
#include <span>

#include "core/occupancy.hpp"
#include "fit/stages/provenance.hpp"

namespace sdgle {

/// Trains an untrained network for U/kT on the frames' density, allowing for their exposure.
Network free_energy_of_density(Network network, const Space& space, Occupancy occupancy, const Provenance& provenance,
                               Checkpoint& checkpoint, const nn::TrainOptions& schedule, std::uint64_t seed);

/// The network through the options' grid, which rises where the grid has no value. Refuses data that the grid does not
/// cover, and warns of data whose fluctuations do not fit it.
void fit_energy_grid(const Trajectories& data, const FitOptions& options, Checkpoint& checkpoint, Model& model);

/// ∇(U + V)/kT at a sample of the frames, with V each frame's bias: a row for each of `points`, which it fills.
Eigen::MatrixXd sampled_gradients(const Trajectories& data, const Model& model, std::vector<double>& points,
                                  std::size_t shifted = 0, double shift = 0);

/// Whether a factor that the frames ask for, on U or on the square of M, shows that to be wrong.
bool contradicts(double factor);

/// The factor on U that the frames' fluctuations ask for, whatever the weights of their basins.
double fluctuation_ratio(const Trajectories& data, const Model& model);

}  // namespace sdgle
