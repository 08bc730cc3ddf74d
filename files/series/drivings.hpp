#pragma once

#include "files/read.hpp"
#include "files/series/series.hpp"

namespace sdgle::files {

/// Fills the sources' `drivings`, from their columns and from the hills, for frames `dt` apart. Each run is taken
/// without the frames that `margin` gives for either end.
void record_drivings(std::vector<Source>& sources, const Space& space, double dt, const ReadOptions& options,
                     const std::function<std::size_t(const Source&)>& margin, Findings& findings);

/// Refuses a list that has neither one entry for each of so many trajectory files, nor one for all.
void require_one_each(std::string_view option, std::size_t given, std::size_t files);

}  // namespace sdgle::files
