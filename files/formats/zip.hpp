#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

#include "files/formats/byte_source.hpp"

namespace sdgle::files {

/// A zip archive in memory, with or without the 64-bit counts and sizes of zip64.
class ZipArchive {
 public:
  struct Member {
    std::string name;
    std::size_t entry;  ///< Its place in the central directory.
  };

  explicit ZipArchive(ByteSource& source);

  [[nodiscard]] std::string unpacked(const Member& member) const;

  std::vector<Member> members;

 private:
  [[noreturn]] void refuse() const;
  [[nodiscard]] std::string_view text(std::size_t at, std::size_t size) const;
  [[nodiscard]] std::size_t number(std::size_t at, std::size_t size) const;

  std::string file_;
  std::string bytes_;
};

}  // namespace sdgle::files
