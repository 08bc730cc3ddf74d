#pragma once

/// @file
/// What every other header needs.
///
///     Error, UsageError    All that sdgle throws at a user. The message names the cause and the cure.
///     set_threads          The result never depends on their number.
///     set_quiet, warn      Progress and warnings go to standard error, or to a listener.
///     Random               One independent sequence for each (seed, stream).

#include "core/error.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
