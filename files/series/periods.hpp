#pragma once

#include <cstddef>
#include <vector>

#include "files/read.hpp"
#include "files/series/series.hpp"

namespace sdgle::files {

/// A CV's name, unit, range and period. The period comes from the options, the headers, the unit or the way that the
/// values wrap, in this order, and is checked against the values.
Variable describe_variable(const std::vector<Source>& sources, std::size_t cv, const ReadOptions& options,
                           Findings& findings);

}  // namespace sdgle::files
