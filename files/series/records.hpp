#pragma once

#include <cstddef>
#include <vector>

#include "files/series/series.hpp"

/// What the making of a record did to it, after the motion itself.
namespace sdgle::files {

/// A value that recurs exactly, and that the CV leaps to and from, marks frames that are missing. They become gaps.
void cut_at_marks(const std::vector<Source>& sources, std::size_t cv, Findings& findings);

/// Stretches within a run in which every CV stands still, as where a tracker holds its last value, become gaps too.
void cut_at_stills(const Source& source, const Space& space, Findings& findings);

/// Names frames that are means over time, or that were interpolated, unless `stride` is long enough to mend that.
void check_smoothing(const std::vector<Source>& sources, std::size_t cv, const Variable& variable, std::size_t stride,
                     Findings& findings);

}  // namespace sdgle::files
