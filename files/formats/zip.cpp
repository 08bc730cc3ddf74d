#include "files/formats/zip.hpp"

#include <algorithm>
#include <array>

#include <zlib.h>

#include "core/error.hpp"
#include "core/text.hpp"

namespace sdgle::files {
namespace {

// zlib counts in 32 bits, so it gets a piece at a time. What cannot be unpacked stays 0.
std::string inflated(std::string packed, std::size_t size) {
  constexpr std::size_t kPiece = 1 << 30;
  std::string bytes(size, '\0');
  z_stream stream{.next_in = reinterpret_cast<Bytef*>(packed.data()),
                  .next_out = reinterpret_cast<Bytef*>(bytes.data())};
  for (int status = inflateInit2(&stream, -MAX_WBITS); status == Z_OK; status = inflate(&stream, Z_NO_FLUSH)) {
    stream.avail_in = static_cast<uInt>(std::min(kPiece, packed.size() - stream.total_in));
    stream.avail_out = static_cast<uInt>(std::min(kPiece, size - stream.total_out));
  }
  inflateEnd(&stream);
  return bytes;
}

}  // namespace

ZipArchive::ZipArchive(ByteSource& source) : file_(source.name()) {
  for (std::string_view part; !(part = source.read(1 << 24)).empty();) bytes_ += part;
  const std::size_t end = bytes_.rfind("PK\x05\x06");
  if (end == std::string::npos) refuse();
  std::size_t at = number(end + 16, 4);
  std::size_t left = number(end + 10, 2);
  if (end >= 20 && text(end - 20, 4) == "PK\x06\x07") {
    const std::size_t wide_end = number(end - 12, 8);
    if (text(wide_end, 4) != "PK\x06\x06") refuse();
    at = number(wide_end + 48, 8);
    left = number(wide_end + 32, 8);
  }
  for (; left > 0; --left) {
    if (text(at, 4) != "PK\x01\x02") refuse();
    members.push_back({as_utf8(text(at + 46, number(at + 28, 2))), at});
    at += 46 + number(at + 28, 2) + number(at + 30, 2) + number(at + 32, 2);
  }
}

std::string ZipArchive::unpacked(const Member& member) const {
  constexpr std::size_t kMostDeflation = 1040;
  const std::size_t entry = member.entry;
  // Those of the three that are all ones follow in the extra field with the tag 1.
  std::array fields = {number(entry + 24, 4), number(entry + 20, 4), number(entry + 42, 4)};
  std::size_t extra = entry + 46 + number(entry + 28, 2);
  for (const std::size_t end = extra + number(entry + 30, 2); extra + 4 <= end; extra += 4 + number(extra + 2, 2)) {
    std::size_t at = extra + 4;
    for (std::size_t& field : fields) {
      if (number(extra, 2) != 1 || field != 0xFFFFFFFF) continue;
      field = number(at, 8);
      at += 8;
    }
  }
  const auto [size, packed_size, header] = fields;
  if (text(header, 4) != "PK\x03\x04") refuse();
  std::string bytes(text(header + 30 + number(header + 26, 2) + number(header + 28, 2), packed_size));
  if (number(entry + 10, 2) != 0) {
    if (size > kMostDeflation * packed_size) refuse();
    bytes = inflated(std::move(bytes), size);
  }
  if (crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()) != number(entry + 16, 4)) refuse();
  return bytes;
}

void ZipArchive::refuse() const {
  fail("{} is a zip archive, such as .npz, that is damaged or cut short: save it again", file_);
}

std::string_view ZipArchive::text(std::size_t at, std::size_t size) const {
  if (at > bytes_.size() || size > bytes_.size() - at) refuse();
  return std::string_view(bytes_).substr(at, size);
}

std::size_t ZipArchive::number(std::size_t at, std::size_t size) const {
  const std::string_view digits = text(at, size);
  std::size_t value = 0;
  while (size-- > 0) value = value << 8 | static_cast<unsigned char>(digits[size]);
  return value;
}

}  // namespace sdgle::files
