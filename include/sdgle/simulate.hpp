#pragma once

/// @file
/// Runs of a Dynamics (docs/forces.md).
///
///     EnsembleOptions      `every` is in [t], starts are in [q], and a force is in [E]/[q].
///     simulate             Trajectories in memory.
///     Ensemble             Replicas that can be stepped, read and set, or streamed to a sink.
///     states_after         The states that continue an observed history.

#include "simulation/ensemble.hpp"
#include "simulation/history.hpp"
