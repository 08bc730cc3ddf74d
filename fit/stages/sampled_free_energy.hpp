#pragma once

#include "fit/stages/job.hpp"

namespace sdgle {

/// A dataset's U, from its mean forces and the density of its free runs together (docs/method.md), or from the forces
/// alone if the two disagree. `network` is untrained, and each schedule is the longest for its part.
Network sampled_free_energy(FitJob& job, const Model& model, Network network, const nn::TrainOptions& for_forces,
                            const nn::TrainOptions& for_both);

}  // namespace sdgle
