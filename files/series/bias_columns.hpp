#pragma once

#include "files/series/series.hpp"

namespace sdgle::files {

/// Every column that shows a bias must be explained, by its values, from its source's spring and bias columns. Those
/// that are not are named, and a spring that the file contradicts is refused. A bias column that only repeats the
/// spring is dropped, and a centre that the list has rounded becomes the file's.
/// Returns whether all are explained.
bool account_for_biases(std::vector<Source>& sources, const Space& space, Findings& findings);

}  // namespace sdgle::files
