#pragma once

#include <span>
#include <string_view>
#include <vector>

#include "files/formats/cells.hpp"

namespace sdgle::files {

/// The line, and up to `most` − 1 that follow it before any comment. Blank rows are left out.
std::vector<std::string_view> sample_lines(std::string_view line, std::string_view following, std::size_t most);

/// Whether a cell is a number with a decimal mark, as no name is.
bool holds_a_fraction(std::string_view line);

/// Whether the first of the lines is a row of data, and not a title or the names of the columns.
bool starts_with_data(std::span<const std::string_view> lines);

/// From the first rows of data.
Dialect detect_dialect(std::span<const std::string_view> rows);

/// Whether every row is like "12,5": one number with a decimal comma, or two whole numbers.
bool has_ambiguous_comma(std::span<const std::string_view> rows);

}  // namespace sdgle::files
