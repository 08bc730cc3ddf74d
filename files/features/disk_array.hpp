#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>

#include "files/formats/byte_source.hpp"
#include "files/read.hpp"
#include "files/table.hpp"

namespace sdgle::files {

/// An .npy file whose rows can be read where they lie: unpacked, of this machine's floats or doubles, in C order.
struct PlainArray {
  std::uint64_t offset = 0;  ///< Of its numbers.
  std::size_t number_bytes = 0;
  std::size_t replicas = 0;
  std::size_t frames = 0;
  std::size_t columns = 0;
};

std::optional<PlainArray> as_plain_array(ByteSource& source);

class DiskArray {
 public:
  DiskArray(const std::filesystem::path& path, const PlainArray& layout);
  DiskArray(const DiskArray&) = delete;
  DiskArray& operator=(const DiskArray&) = delete;
  ~DiskArray();

  /// These columns of `count` rows that are `step` apart. Safe from several threads.
  void read(std::size_t row, std::size_t step, std::size_t count, std::span<const std::size_t> columns,
            float* values) const;

  /// Stretches from all over the file, which show what its columns are. What is not finite stays so.
  [[nodiscard]] Table sample(const ReadOptions& options, std::size_t most_numbers) const;

  [[nodiscard]] const PlainArray& shape() const { return shape_; }

 private:
  std::string name_;
  PlainArray shape_;
  int descriptor_;
};

}  // namespace sdgle::files
