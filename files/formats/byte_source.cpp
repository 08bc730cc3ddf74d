#include "files/formats/byte_source.hpp"

#include <algorithm>
#include <cerrno>
#include <new>
#include <system_error>
#include <utility>

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>
#include <zlib.h>

#include "core/error.hpp"
#include "core/text.hpp"

namespace sdgle::files {

ByteSource::ByteSource(const std::filesystem::path& path)
    : name_(path == "-" ? "standard input" : as_utf8(path.string())) {
  const int descriptor = path == "-" ? dup(STDIN_FILENO) : open(path.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0) fail("cannot read {}: {}", name_, std::generic_category().message(errno));
  struct stat status {};
  fstat(descriptor, &status);
  if (S_ISREG(status.st_mode)) stored_size_ = status.st_size;
  if (!S_ISDIR(status.st_mode)) stream_ = gzdopen(descriptor, "rb");
  if (stream_ == nullptr) {
    close(descriptor);
    if (S_ISDIR(status.st_mode)) fail("cannot read {}: it is a folder; name the files in it", name_);
    throw std::bad_alloc();
  }
  gzbuffer(stream_, 1 << 16);
}

ByteSource::ByteSource(std::string name, std::string bytes)
    : name_(std::move(name)), buffer_(std::move(bytes)), peeked_(buffer_.size()), stored_size_(buffer_.size()) {}

ByteSource::~ByteSource() { gzclose(stream_); }

bool ByteSource::compressed() const { return stream_ != nullptr && gzdirect(stream_) == 0; }

std::uint64_t ByteSource::stored_position() const { return std::max<z_off_t>(gzoffset(stream_), 0); }

std::string_view ByteSource::peek(std::size_t size) {
  if (stream_ == nullptr) return std::string_view(buffer_).substr(buffer_.size() - peeked_, size);
  std::copy_n(buffer_.begin() + static_cast<std::ptrdiff_t>(handed_out_), handed_out_ > 0 ? peeked_ : 0,
              buffer_.begin());
  handed_out_ = 0;
  while (peeked_ < size) {
    // The buffer grows with what has come, so a small file never pays for a large request.
    if (buffer_.size() == peeked_) buffer_.resize(std::min(size, 4 * peeked_ + 4096));
    const int count = gzread(stream_, buffer_.data() + peeked_, std::min(size, buffer_.size()) - peeked_);
    int code = Z_OK;
    gzerror(stream_, &code);
    if (code == Z_ERRNO) fail("cannot read {}: {}", name_, std::generic_category().message(errno));
    if (code != Z_OK && code != Z_BUF_ERROR) fail("{} is damaged: its gzip data does not unpack", name_);
    cut_short_ = code == Z_BUF_ERROR;
    if (count <= 0) break;
    peeked_ += count;
  }
  return {buffer_.data(), std::min(size, peeked_)};
}

std::string_view ByteSource::read(std::size_t size) {
  const std::string_view bytes = peek(size);
  handed_out_ = bytes.size();
  peeked_ -= bytes.size();
  return bytes;
}

}  // namespace sdgle::files
