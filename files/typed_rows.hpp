#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <vector>

namespace sdgle::files {

/// One line of a small text file, cut at blanks, commas and semicolons. A word may stand in double quotes, and a number
/// may have a decimal comma where that is not ambiguous.
struct TypedRow {
  std::size_t line = 0;  ///< From 1.
  std::vector<std::string> words;
  std::vector<std::string> comment;  ///< The words after a # or an @ that begins a word.
  std::string text;                  ///< The whole line.
};

/// Without the empty lines. Titles and the names of columns, above the data, are left without words.
std::vector<TypedRow> read_typed_rows(const std::filesystem::path& path);

}  // namespace sdgle::files
