#pragma once

#include <cstddef>
#include <string_view>
#include <vector>

namespace sdgle {

/// Levenshtein's distance, blind to case.
std::size_t spelling_distance(std::string_view first, std::string_view second);

/// What a mistyped word most likely meant.
std::string_view nearest_spelling(std::string_view word, const std::vector<std::string_view>& known);

}  // namespace sdgle
