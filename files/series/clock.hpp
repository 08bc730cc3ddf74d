#pragma once

#include "files/table.hpp"

namespace sdgle::files {

/// Whether the values rise by even steps, as times and step numbers do, with few restarts.
bool rises_steadily(const Values& values);

/// Where no name says which column is the time, takes a first column or a column t that rises steadily.
void guess_clock(Table& table, bool dt_is_given, Findings& findings);

/// The time, or else the step, if it ever advances. Null otherwise.
const Column* running_clock(const Table& table);

/// Cuts the table into runs at its breaks and wherever its clock does not go on evenly, and measures their spacing.
void find_runs(Table& table, Findings& findings);

/// Reports a time that goes back where the columns change.
void check_overlaps(const FileTables& tables, Findings& findings);

/// Takes the rows as evenly spaced, whatever the time and the step say.
void ignore_clocks(Table& table);

}  // namespace sdgle::files
