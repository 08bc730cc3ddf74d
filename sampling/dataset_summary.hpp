#pragma once

#include <string>

#include "files/summary.hpp"
#include "sampling/dataset.hpp"

namespace sdgle {

/// What inspect_trajectories() says of files, for a dataset's free runs.
Summary summarise_dataset(const Dataset& dataset, const std::string& name);

}  // namespace sdgle
