#pragma once

/// @file
/// What is measured on trajectories, of MD or of a model alike.
///
///     State, Region        Cores: ranges, or centres and radii, in [q]. See parse_states.
///     count_transitions    Between them; times are in [t].
///     density              Shares of the frames.
///     slice                Parts of runs.

#include "simulation/measure/density.hpp"
#include "simulation/measure/durations.hpp"
#include "simulation/measure/slices.hpp"
#include "simulation/measure/states.hpp"
#include "simulation/measure/transitions.hpp"
