#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <string_view>

struct gzFile_s;

namespace sdgle::files {

/// The bytes of a file, a pipe or standard input ("-"), unpacked if they are gzip.
class ByteSource {
 public:
  explicit ByteSource(const std::filesystem::path& path);
  /// Of bytes that are in memory already.
  ByteSource(std::string name, std::string bytes);
  ByteSource(const ByteSource&) = delete;
  ByteSource& operator=(const ByteSource&) = delete;
  ~ByteSource();

  /// The next bytes, valid until the next call; fewer than `size` only at the end.
  std::string_view read(std::size_t size);

  /// The same, but they are read again.
  std::string_view peek(std::size_t size);

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] bool compressed() const;

  /// Whether the gzip stream ended too early, as that of a killed job does.
  [[nodiscard]] bool cut_short() const { return cut_short_; }

  /// The size on disk; 0 for a pipe.
  [[nodiscard]] std::uint64_t stored_size() const { return stored_size_; }

  /// How many of those bytes have been read.
  [[nodiscard]] std::uint64_t stored_position() const;

 private:
  std::string name_;
  gzFile_s* stream_ = nullptr;
  std::string buffer_;
  std::size_t peeked_ = 0;
  std::size_t handed_out_ = 0;
  std::uint64_t stored_size_ = 0;
  bool cut_short_ = false;
};

}  // namespace sdgle::files
