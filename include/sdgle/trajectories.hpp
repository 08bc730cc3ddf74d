#pragma once

/// @file
/// Trajectories of the collective variables (CVs), and their files (docs/files.md).
///
///     Variable, Space      A CV's name, period and range, in its own unit [q].
///     Trajectories         Segments of frames that are `dt` apart, in the data's unit of time [t]. Positions are
///                          in [q], and velocities in [q]/[t].
///     read_trajectories    Any format, with every check; inspect_trajectories only reports.
///     read_umbrella        Windows, whose springs are in [E]/[q]².
///     write_trajectories   As .npy or COLVAR.

#include "core/trajectories.hpp"
#include "files/read.hpp"
#include "files/umbrella.hpp"
#include "files/write.hpp"
