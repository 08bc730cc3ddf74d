#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "core/space.hpp"

namespace sdgle {

/// The start of an .npy file of floating-point numbers in C order and this machine's byte order.
std::string npy_header(std::size_t number_bytes, const std::vector<std::size_t>& shape, bool with_velocities = false);

/// A name as one word that cannot start a comment.
std::string plumed_name(std::string_view name);

/// Whether the variable has its ends as PLUMED spelt them, and they are still its own.
bool has_spelt_range(const Variable& variable);

/// The two ends of a CV's range, as PLUMED is to read them.
std::pair<std::string, std::string> plumed_ends(const Variable& variable);

/// The `#! SET min_` and `max_` lines of a CV.
std::string plumed_range(const Variable& variable);

}  // namespace sdgle
