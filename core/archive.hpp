#pragma once

#include <cstdint>
#include <istream>
#include <sstream>
#include <string>
#include <string_view>
#include <type_traits>
#include <vector>

#include <cereal/archives/portable_binary.hpp>
#include <cereal/types/array.hpp>
#include <cereal/types/string.hpp>
#include <cereal/types/vector.hpp>

#include "core/error.hpp"

namespace sdgle::payload {

/// cereal's portable binary, read in place, which believes no length until it has seen that the bytes are there.
/// Anyone can compute a checksum, so a valid one says nothing about the lengths.
class Reader : public cereal::InputArchive<Reader, cereal::AllowEmptyClassElision> {
 public:
  explicit Reader(std::string_view bytes) : InputArchive(this), buffer_(bytes), stream_(&buffer_), portable_(stream_) {}

  template <typename Number>
  void read(Number* values, std::size_t count) {
    portable_.loadBinary<sizeof(Number)>(values, static_cast<std::streamsize>(count * sizeof(Number)));
  }

  /// The length of a sequence whose entries take at least `entry_size` bytes each.
  std::size_t read_length(std::size_t entry_size) {
    cereal::size_type length = 0;
    read(&length, 1);
    if (length > buffer_.remaining() / entry_size) throw cereal::Exception("a length in it reaches beyond its end");
    return length;
  }

 private:
  struct Buffer : std::streambuf {
    explicit Buffer(std::string_view bytes) {
      char* first = const_cast<char*>(bytes.data());  // only ever read
      setg(first, first, first + bytes.size());
    }
    [[nodiscard]] std::size_t remaining() const { return egptr() - gptr(); }
  };

  Buffer buffer_;
  std::istream stream_;
  cereal::PortableBinaryInputArchive portable_;
};

template <typename Number>
std::enable_if_t<std::is_arithmetic_v<Number>> load(Reader& reader, Number& value) {
  // Not every byte is a valid bool.
  std::conditional_t<std::is_same_v<Number, bool>, std::uint8_t, Number> stored{};
  reader.read(&stored, 1);
  value = static_cast<Number>(stored);
}

template <typename Value>
void load(Reader& reader, cereal::NameValuePair<Value>& named) {
  reader(named.value);
}

template <typename Size>
void load(Reader& reader, cereal::SizeTag<Size>& tag) {
  tag.size = reader.read_length(1);
}

inline void load(Reader& reader, std::string& text) {
  text.resize(reader.read_length(1));
  reader.read(text.data(), text.size());
}

template <typename Entry, typename Allocator>
std::enable_if_t<!std::is_same_v<Entry, bool>> load(Reader& reader, std::vector<Entry, Allocator>& entries) {
  if constexpr (std::is_arithmetic_v<Entry>) {
    entries.resize(reader.read_length(sizeof(Entry)));
    reader.read(entries.data(), entries.size());
  } else {
    // An entry can be far larger in memory than in the file, so room is made only for those that were there.
    entries.clear();
    for (std::size_t left = reader.read_length(1); left > 0; --left) reader(entries.emplace_back());
  }
}

}  // namespace sdgle::payload

// cereal asks for the matching writer when it loads an enum.
template <>
struct cereal::traits::detail::get_output_from_input<sdgle::payload::Reader> {
  using type = cereal::PortableBinaryOutputArchive;
};

namespace sdgle {

/// The values in cereal's portable binary: the payload of every stored file.
template <typename... Values>
std::string pack(const Values&... values) {
  std::ostringstream stream;
  cereal::PortableBinaryOutputArchive archive(stream);
  archive(values...);
  return std::move(stream).str();
}

/// The inverse of pack(). `source` names the file in an error. The caller checks that the values agree with each other.
template <typename... Values>
void unpack(std::string_view bytes, std::string_view source, Values&... values) {
  try {
    payload::Reader reader(bytes);
    reader(values...);
  } catch (const cereal::Exception& problem) {
    fail("{} is damaged: {}", source, problem.what());
  }
}

}  // namespace sdgle
