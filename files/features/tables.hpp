#pragma once

#include <filesystem>
#include <span>
#include <vector>

#include "files/read.hpp"
#include "files/table.hpp"

namespace sdgle::files {

/// The first step of read_trajectories(), for any number of columns: each file's tables, cut into runs.
std::vector<FileTables> load_tables(std::span<const std::filesystem::path> paths, const ReadOptions& options,
                                    Summary& summary, Findings& findings);

}  // namespace sdgle::files
