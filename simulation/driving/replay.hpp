#pragma once

#include <vector>

#include "core/trajectories.hpp"

namespace sdgle {

/// Fills each run's `felt`, from its settled bias as it was recorded.
void record_felt_biases(Trajectories& data);

/// The same runs, with the long ones of a driven set cut into pieces, whose biases begin as they were then. A model
/// that follows these needs no replica longer than a piece. A piece begins with the last frame of the one before.
Trajectories in_pieces(const Trajectories& data);

/// Whether a spring moves on any of the runs.
bool is_pulled(const Trajectories& data);

/// The work that a moving spring has done on the run by each frame; empty if none moves.
std::vector<double> work_on(const Trajectories& data, const Segment& run);

}  // namespace sdgle
