#pragma once

/// @file
/// Slow CVs and metastable states, from any number of features (docs/states.md).
///
///     read_features        Files as features; features_of for trajectories. Then leave_out_useless.
///     find_states          The states, with populations and lifetimes in [t].
///     learn_cvs            A map to a few CVs, and the frames in them for fit(). Store it in Model::cv_map.
///     projected            Further features through that map, after match_features.
///     states_in            The states of a few CVs, as texts for parse_states and Model::states.

#include "analysis/states/states.hpp"
#include "files/features/features.hpp"
#include "fit/slow/boxes.hpp"
#include "fit/slow/learning.hpp"
