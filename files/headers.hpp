#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "core/space.hpp"

namespace sdgle {

/// The start of an .npy file of floating-point numbers in C order and this machine's byte order.
std::string npy_header(std::size_t number_bytes, const std::vector<std::size_t>& shape, bool with_velocities = false);

/// A name as one word that cannot start a comment.
std::string plumed_name(std::string_view name);

/// The `#! SET min_` and `max_` lines of a CV.
std::string plumed_range(const Variable& variable);

}  // namespace sdgle
