#pragma once

#include <vector>

#include "files/series/series.hpp"

namespace sdgle::files {

/// Cuts the runs where a smooth CV leaps, as it does where files were joined or walkers took turns.
void cut_at_leaps(const std::vector<Source>& sources, std::size_t cv, const Variable& variable, Findings& findings);

/// Cuts them where long steps keep a fixed beat, as exchanges do. That shows in coarse frames too.
void cut_at_exchanges(const std::vector<Source>& sources, std::size_t cv, const Variable& variable, Findings& findings);

/// Drops what pads a run, and frames that stand twice where its parts were joined.
void drop_repeated_frames(const std::vector<Source>& sources, const Space& space, Findings& findings);

}  // namespace sdgle::files
