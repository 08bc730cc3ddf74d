#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "core/trajectories.hpp"
#include "models/model.hpp"

namespace sdgle {

/// The mean; for a periodic variable, that on the circle.
double middle_of(const Variable& variable, std::span<const double> values);

/// For each of `count` states, a box round most of the frames that have its label, written as for --state. The boxes do
/// not overlap. A state that these CVs cannot tell from the others is left out, and one alone is none.
std::vector<std::string> boxes_around(const Trajectories& data, const std::vector<std::int32_t>& labels,
                                      std::size_t count);

/// The same for the metastable states that the runs show in their own CVs. None if they show none.
std::vector<std::string> states_in(const Trajectories& data, std::uint64_t seed);

/// The same for a model whose data was not at equilibrium: the deep basins of its free energy where it had data. None
/// for more than three CVs.
std::vector<std::string> states_of(const Model& model);

}  // namespace sdgle
