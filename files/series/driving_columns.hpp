#pragma once

#include "files/series/series.hpp"

namespace sdgle::files {

/// Finds the columns that show a bias which moves or grows, and so fills each source's `driving`. With hills, the
/// energy that was printed of them is set aside as a check.
void find_driving(std::vector<Source>& sources, const Space& space, bool has_hills, Findings& findings);

}  // namespace sdgle::files
