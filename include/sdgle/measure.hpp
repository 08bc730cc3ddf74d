#pragma once

/// @file
/// What is measured on trajectories, of MD or of a model alike.
///
///     State, Region        Cores, with centres and radii in [q].
///     count_transitions    Between them; times are in [t].
///     density              Shares of the frames.
///     slice                Parts of runs.

#include "simulation/measure/density.hpp"
#include "simulation/measure/durations.hpp"
#include "simulation/measure/slices.hpp"
#include "simulation/measure/states.hpp"
#include "simulation/measure/transitions.hpp"
