#pragma once

#include <cstddef>
#include <vector>

#include "core/trajectories.hpp"

namespace sdgle {

/// The share of the frames in each of `bins` equal parts of a single CV's range, without the ripples that are no larger
/// than their own noise. A ripple of 1 % hardly shows in a density, but can change its force by 10 %.
std::vector<double> denoised_histogram(const Trajectories& data, std::size_t bins);

}  // namespace sdgle
