#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "core/space.hpp"
#include "files/series/continuity.hpp"
#include "files/series/series.hpp"

namespace sdgle::files {

/// Refuses a column that cannot be a CV: a constant one, or a clock. Returns whether it can.
bool check_positions(const Series& series, const Variable& variable, Findings& findings);

/// Why the frames are too far apart to show how the CV's velocity changes; empty if they are not.
std::string coarseness_of(const Series& series, const Variable& variable);

/// Whether a CV that is fitted without velocities is printed with enough digits.
void check_digits(const Series& series, const Variable& variable, Findings& findings);

/// The same for frames that `stride` has thinned already.
void check_digits(const Series& series, const Variable& variable, std::size_t stride, Findings& findings);

/// Whether the frames are close enough, and printed with enough digits, for finite differences.
void check_differences(const Series& series, const Variable& variable, Findings& findings);

/// Whether the velocity columns are the derivative of the positions. `dt` is 0 when unknown.
void check_velocity_columns(const Series& series, const Variable& variable, double dt, Findings& findings);

/// account_for_biases() of whole tables.
void check_biases(const FileTables& tables, const std::vector<std::string>& known, Findings& findings);

}  // namespace sdgle::files
