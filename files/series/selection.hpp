#pragma once

#include <vector>

#include "files/read.hpp"
#include "files/series/series.hpp"

namespace sdgle::files {

/// The CVs and the velocities of every table that has them: those asked for, or else those that the files suggest.
std::vector<Source> select_columns(std::vector<FileTables>& files, const ReadOptions& options, Findings& findings);

}  // namespace sdgle::files
