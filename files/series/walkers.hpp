#pragma once

#include <cstddef>
#include <functional>

#include "files/table.hpp"

namespace sdgle::files {

/// Reorders the rows so that each series stands together, and marks a break between them.
void gather_series(Table& table, std::size_t count, const std::function<std::size_t(std::size_t row)>& series_of);

/// Does so for walkers that share a file: known by a column that numbers them, by labels that come round in turn, or
/// by rows with the same time.
void separate_walkers(Table& table, Findings& findings);

/// Keeps the runs of one series, by its label or its number.
void choose_series(Table& table, const std::string& wanted);

}  // namespace sdgle::files
