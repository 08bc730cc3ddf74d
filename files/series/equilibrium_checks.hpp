#pragma once

#include "files/series/series.hpp"

namespace sdgle::files {

/// Refuses a table that is no trajectory at all, such as hills or a free energy, and names the option that takes it.
void require_trajectory(const Table& table);

/// Whether a run slides in at its start, away at its end, or all along. `skipped` is the time that was dropped already.
void check_settling(const Series& series, const Variable& variable, double dt, double skipped, Findings& findings);

/// Whether the runs each keep to a place of their own, as umbrella windows do.
void check_mixing(const Series& series, const Variable& variable, Findings& findings);

}  // namespace sdgle::files
