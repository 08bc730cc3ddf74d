#pragma once

/// @file
/// Rates with their 95 % intervals, and mechanisms (docs/rates.md).
///
///     parse_states         From NAME:CENTRE:RADIUS, in [q].
///     rates_of             Of a model or of trajectories. Rates are in 1/[t], and passage times in [t].
///     mechanism_of         Where the paths of a rare event go.

#include "analysis/mechanism.hpp"
#include "analysis/rates.hpp"
