#pragma once

#include "files/table.hpp"

namespace sdgle::files {

/// Holds the roles and the units that names suggest against the values, drops those that the values deny, and notes
/// what is taken from a name alone.
void check_guesses(Table& table, Findings& findings);

/// Whether a column whose name is that of a velocity averages to about 0, as one does.
bool could_be_velocity(const Column& column);

}  // namespace sdgle::files
