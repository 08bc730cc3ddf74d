#pragma once

#include <filesystem>
#include <string_view>

#include "files/formats/byte_source.hpp"
#include "files/read.hpp"
#include "files/table.hpp"

namespace sdgle::files {

inline constexpr std::string_view kNpyMagic = "\x93NUMPY";
/// A comment in the header of an array, which NumPy passes over.
inline constexpr std::string_view kNpyVelocityMark = "# q, then v";

/// The rows of a file of any format, which is known by its content. There is at least one.
FileTables read_tables(const std::filesystem::path& path, const ReadOptions& options, Findings& findings);

/// What an array is, from its first bytes.
struct ArrayGlance {
  bool has_numbers = false;
  double entries = 0;
  double only_value = 0;  ///< If there is just one.
};

ArrayGlance glance_at_npy(ByteSource& source);

Table read_npy_table(ByteSource& source, const ReadOptions& options, Findings& findings);
/// A table for each run, or one whose columns are the arrays.
FileTables read_npz_tables(ByteSource& source, const ReadOptions& options, Findings& findings);
FileTables read_text_tables(ByteSource& source, const ReadOptions& options, Findings& findings);

}  // namespace sdgle::files
