#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "files/read.hpp"
#include "files/table.hpp"

/// The .xvg files that GROMACS writes for the plotting program Grace.
namespace sdgle::files {

/// Gives the columns the names and the units of its labels. False if the header is not Grace's. `numbers` is how many
/// of a row's cells are numbers.
bool read_grace_header(std::span<const std::string> header, Table& table, std::size_t numbers);

/// Rows that an & parts from those before.
struct GraceSet {
  std::size_t first_row = 0;
  std::vector<std::string> header;  ///< The lines above it.
};

/// For a table of x and y. Sets in different graphs, or under different labels, become a column each. Those that are
/// alike are runs.
void arrange_grace_sets(Table& table, std::span<const GraceSet> sets, const ReadOptions& options, Findings& findings);

}  // namespace sdgle::files
