#include "files/features/disk_array.hpp"

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <numeric>
#include <system_error>
#include <vector>

#include <fcntl.h>
#include <unistd.h>

#include "core/error.hpp"
#include "files/formats/formats.hpp"
#include "files/headers.hpp"
#include "files/series/clock.hpp"

namespace sdgle::files {

DiskArray::DiskArray(const std::filesystem::path& path, const PlainArray& layout)
    : name_(path.string()), shape_(layout), descriptor_(open(path.c_str(), O_RDONLY | O_CLOEXEC)) {
  if (descriptor_ < 0) fail("cannot read {}: {}", name_, std::generic_category().message(errno));
}

DiskArray::~DiskArray() { close(descriptor_); }

void DiskArray::read(std::size_t row, std::size_t step, std::size_t count, std::span<const std::size_t> columns,
                     float* values) const {
  const std::size_t row_bytes = shape_.columns * shape_.number_bytes;
  const std::size_t together = step == 1 ? count : 1;
  thread_local std::vector<char> bytes;
  bytes.resize(together * row_bytes);
  for (std::size_t done = 0; done < count; done += together) {
    const std::uint64_t start = shape_.offset + (row + done * step) * row_bytes;
    for (std::size_t have = 0; have < bytes.size();) {
      const ssize_t got = pread(descriptor_, &bytes[have], bytes.size() - have, static_cast<off_t>(start + have));
      if (got < 0 && errno == EINTR) continue;
      if (got <= 0)
        fail("cannot read {}: {}", name_, got == 0 ? "it is cut short" : std::generic_category().message(errno));
      have += static_cast<std::size_t>(got);
    }
    const auto pick = [&](auto number) {
      for (std::size_t at = 0; at < bytes.size(); at += row_bytes) {
        for (const std::size_t column : columns) {
          std::memcpy(&number, &bytes[at + column * sizeof number], sizeof number);
          *values++ = static_cast<float>(number);
        }
      }
    };
    shape_.number_bytes == sizeof(float) ? pick(0.0F) : pick(0.0);
  }
}

Table DiskArray::sample(const ReadOptions& options, std::size_t most_numbers) const {
  const std::size_t length = std::min<std::size_t>(shape_.frames, 64);
  const std::size_t in_replica = shape_.frames / length;
  const std::size_t all = in_replica * shape_.replicas;
  const std::size_t count = std::clamp<std::size_t>(most_numbers / shape_.columns / length, 1, all);
  std::vector<std::size_t> columns(shape_.columns);
  std::iota(columns.begin(), columns.end(), 0);
  std::vector<float> values(length * shape_.columns);
  std::string bytes = npy_header(sizeof(float), {count * length, shape_.columns});
  for (std::size_t k = 0; k < count; ++k) {
    const std::size_t stretch = k * all / count;
    read(stretch / in_replica * shape_.frames + stretch % in_replica * length, 1, length, columns, values.data());
    bytes.append(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(float));
  }
  ByteSource source(name_, std::move(bytes));
  Findings of_its_shape;
  Table table = read_npy_table(source, options, of_its_shape);
  for (std::size_t k = 1; k < count; ++k) table.breaks.push_back(k * length);
  find_runs(table, of_its_shape);
  return table;
}

}  // namespace sdgle::files
