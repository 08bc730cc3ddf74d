#include <algorithm>
#include <array>
#include <bit>
#include <charconv>
#include <cmath>
#include <cstring>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/text.hpp"
#include "files/features/disk_array.hpp"
#include "files/formats/cells.hpp"
#include "files/formats/formats.hpp"
#include "files/names.hpp"
#include "files/series/walkers.hpp"

namespace sdgle::files {
namespace {

using NpyDecoder = void (*)(std::string_view bytes, bool swapped, std::vector<double>& numbers);

template <typename Number>
void decode_npy_numbers(std::string_view bytes, bool swapped, std::vector<double>& numbers) {
  numbers.resize(bytes.size() / sizeof(Number));
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    std::array<char, sizeof(Number)> raw;
    std::memcpy(raw.data(), bytes.data() + i * sizeof(Number), sizeof(Number));
    if (swapped) std::reverse(raw.begin(), raw.end());
    numbers[i] = static_cast<double>(std::bit_cast<Number>(raw));
  }
}

struct NpyType {
  std::string_view code;
  std::size_t size;
  NpyDecoder decode;
};

constexpr std::array kNpyTypes = {
    NpyType{"f4", 4, decode_npy_numbers<float>}, NpyType{"f8", 8, decode_npy_numbers<double>},
    NpyType{"i4", 4, decode_npy_numbers<std::int32_t>}, NpyType{"i8", 8, decode_npy_numbers<std::int64_t>}};

struct NpyLayout {
  NpyType type{};
  bool swapped = false;
  bool fortran_order = false;
  bool ends_in_velocities = false;
  std::size_t replicas = 1;
  std::size_t frames = 0;
  std::size_t columns = 1;

  [[nodiscard]] std::size_t rows() const { return replicas * frames; }
};

// The header is a Python dict: {'descr': '<f4', 'fortran_order': False, 'shape': (3, 2), }
std::string read_npy_header(ByteSource& source) {
  const std::string start(source.read(kNpyMagic.size() + 2));
  const int version = start.size() == kNpyMagic.size() + 2 ? start[kNpyMagic.size()] : 1;
  if (version < 1 || version > 3) fail("{} is .npy of version {}; versions 1 to 3 can be read", source.name(), version);
  std::size_t length = 0;
  int shift = 0;
  for (const char byte : source.read(version == 1 ? 2 : 4)) {
    length |= static_cast<std::size_t>(static_cast<unsigned char>(byte)) << shift;
    shift += 8;
  }
  std::string header(source.read(std::min(length, limits::kLineBytes)));
  if (header.empty() || header.size() != length) fail("{} is damaged: its .npy header is cut short", source.name());
  std::replace(header.begin(), header.end(), '"', '\'');
  return header;
}

std::string_view npy_entry(std::string_view header, std::string_view key, std::string_view file) {
  const std::size_t colon = header.find(':', header.find(fmt::format("'{}'", key)));
  if (colon == std::string_view::npos) fail("{} is damaged: its .npy header has no {}", file, key);
  return trimmed(header.substr(colon + 1));
}

std::vector<std::size_t> npy_shape(std::string_view entry, std::string_view file) {
  if (!entry.starts_with('(') || entry.find(')') == std::string_view::npos) {
    fail("{} is damaged: its .npy header has no shape", file);
  }
  std::vector<std::size_t> shape;
  for (std::string_view rest = entry.substr(1, entry.find(')') - 1); !trimmed(rest).empty();) {
    const std::string_view size = trimmed(take_until(rest, ','));
    if (std::from_chars(size.data(), size.data() + size.size(), shape.emplace_back()).ec != std::errc()) {
      fail("{} is damaged: its .npy shape holds {}", file, quoted_excerpt(size));
    }
  }
  return shape;
}

// Its size is 0 for any other type.
NpyLayout layout_of_type(std::string_view type) {
  NpyLayout layout;
  for (const NpyType& known : kNpyTypes) {
    if (type.starts_with(fmt::format("'<{}'", known.code)) || type.starts_with(fmt::format("'>{}'", known.code))) {
      layout.type = known;
      layout.swapped = (type[1] == '>') != (std::endian::native == std::endian::big);
    }
  }
  return layout;
}

NpyLayout read_npy_layout(ByteSource& source) {
  const std::string header = read_npy_header(source);
  const std::string& file = source.name();
  const std::string_view type = npy_entry(header, "descr", file);
  NpyLayout layout = layout_of_type(type);
  if (layout.type.size == 0) {
    fail("{} holds the type {}: save it as float32 or float64", file, quoted_excerpt(type.substr(0, type.find(','))));
  }
  layout.ends_in_velocities = header.find(kNpyVelocityMark) != std::string::npos;
  layout.fortran_order = npy_entry(header, "fortran_order", file).starts_with("True");

  const std::vector<std::size_t> shape = npy_shape(npy_entry(header, "shape", file), file);
  constexpr std::string_view kShapes = "(frames, columns) or (replicas, frames, columns)";
  if (shape.empty() || shape.size() > 3) fail("{} has {} dimensions: save it as {}", file, shape.size(), kShapes);
  layout.frames = shape[shape.size() == 3 ? 1 : 0];
  if (shape.size() > 1) layout.columns = shape.back();
  if (shape.size() == 3) layout.replicas = shape.front();
  if (layout.replicas == 0 || layout.frames == 0 || layout.columns == 0) fail("{} holds no frames", file);
  if (layout.columns > limits::kColumns) {
    fail("{} has {} columns, beyond the limit of {}: transpose it to {}", file, layout.columns, limits::kColumns,
         kShapes);
  }
  const double bytes = static_cast<double>(layout.replicas) * static_cast<double>(layout.frames) *
                       static_cast<double>(layout.columns * layout.type.size);
  const bool size_known = !source.compressed() && source.stored_size() > 0;
  if (bytes > (size_known ? static_cast<double>(source.stored_size()) : 1e18)) {
    fail("{} is cut short: its shape needs {:.0f} bytes", file, bytes);
  }
  return layout;
}

// `first` counts the array's entries in the order of the file.
void note_bad_npy_numbers(std::span<const double> numbers, std::size_t first, const NpyLayout& layout, Table& table) {
  for (std::size_t i = 0; i < numbers.size(); ++i) {
    if (is_usable(numbers[i])) continue;
    const std::size_t entry = first + i;
    Column& column = table.columns[layout.fortran_order ? entry / layout.rows() : entry % layout.columns];
    if (column.bad_cells++ > 0) continue;
    const std::size_t row = layout.fortran_order ? entry % layout.rows() : entry / layout.columns;
    const std::size_t replica = layout.fortran_order ? row % layout.replicas : row / layout.frames;
    const std::size_t frame = layout.fortran_order ? row / layout.replicas : row % layout.frames;
    column.first_bad = fmt::format("{}frame {}: {}", layout.replicas > 1 ? fmt::format("replica {}, ", replica) : "",
                                   frame, numbers[i]);
  }
}

void read_npy_numbers(ByteSource& source, const NpyLayout& layout, Table& table) {
  const std::size_t total = layout.rows() * layout.columns;
  std::vector<double> numbers;
  for (std::size_t done = 0; done < total; done += numbers.size()) {
    // A piece holds whole rows, or in Fortran order a part of one column.
    const std::size_t count = layout.fortran_order
                                  ? std::min<std::size_t>(1 << 16, layout.rows() - done % layout.rows())
                                  : std::min((1 << 16) / layout.columns * layout.columns, total - done);
    layout.type.decode(source.read(count * layout.type.size), layout.swapped, numbers);
    if (numbers.size() < count) {
      fail("{} is cut short: it holds {} of the {} numbers of its shape", table.file, done + numbers.size(), total);
    }
    note_bad_npy_numbers(numbers, done, layout, table);
    if (layout.fortran_order) {
      if (Column& column = table.columns[done / layout.rows()]; column.kept) column.values.append(numbers, 0, 1);
      continue;
    }
    for (std::size_t index = 0; index < layout.columns; ++index) {
      if (table.columns[index].kept) table.columns[index].values.append(numbers, index, layout.columns);
    }
  }
}

// Replicas are further from each other than a frame is from the next.
bool runs_along_first_axis(const Table& table, const NpyLayout& layout) {
  constexpr std::size_t kMostPairs = 100'000;
  if (layout.replicas <= std::max<std::size_t>(layout.frames, 100)) return false;
  if (layout.frames == 1) return true;
  double by_frame = 0;
  double by_replica = 0;
  for (const Column& column : table.columns) {
    if (!column.kept || column.bad_cells > 0) continue;
    double to_frame = 0;
    double to_replica = 0;
    for (std::size_t row = 0; row + layout.frames < std::min(table.rows, kMostPairs); ++row) {
      if ((row + 1) % layout.frames == 0) continue;
      to_frame += std::abs(column.values[row + 1] - column.values[row]);
      to_replica += std::abs(column.values[row + layout.frames] - column.values[row]);
    }
    by_frame += to_frame / (to_frame + to_replica + 1e-300);
    by_replica += to_replica / (to_frame + to_replica + 1e-300);
  }
  return by_replica < 0.85 * by_frame;
}

}  // namespace

ArrayGlance glance_at_npy(ByteSource& source) {
  const std::string header = read_npy_header(source);
  const NpyLayout layout = layout_of_type(npy_entry(header, "descr", source.name()));
  ArrayGlance glance{layout.type.size > 0, 1};
  for (const std::size_t size : npy_shape(npy_entry(header, "shape", source.name()), source.name()))
    glance.entries *= static_cast<double>(size);
  std::vector<double> numbers;
  if (glance.has_numbers && glance.entries == 1)
    layout.type.decode(source.read(layout.type.size), layout.swapped, numbers);
  if (!numbers.empty()) glance.only_value = numbers[0];
  return glance;
}

std::optional<PlainArray> as_plain_array(ByteSource& source) {
  const std::string start(source.peek(kNpyMagic.size() + 6));
  if (!start.starts_with(kNpyMagic) || source.compressed() || source.stored_size() == 0) return std::nullopt;
  const NpyLayout layout = read_npy_layout(source);
  if (layout.swapped || layout.fortran_order || layout.ends_in_velocities || !layout.type.code.starts_with('f'))
    return std::nullopt;
  const std::size_t length_bytes = start[kNpyMagic.size()] == 1 ? 2 : 4;
  std::uint64_t offset = kNpyMagic.size() + 2 + length_bytes;
  for (std::size_t k = 0; k < length_bytes; ++k)
    offset += std::uint64_t{static_cast<unsigned char>(start[kNpyMagic.size() + 2 + k])} << (8 * k);
  return PlainArray{offset, layout.type.size, layout.replicas, layout.frames, layout.columns};
}

Table read_npy_table(ByteSource& source, const ReadOptions& options, Findings& findings) {
  const NpyLayout layout = read_npy_layout(source);
  Table table{.file = source.name(),
              .format = "NumPy array",
              .may_have_time = false,
              .ends_in_velocities = layout.ends_in_velocities && layout.columns % 2 == 0,
              .rows = layout.rows()};
  table.columns.resize(layout.columns);
  interpret_names(table);
  choose_kept_columns(table, table, options);
  for (Column& column : table.columns) {
    if (layout.type.code == "f4") column.values = Values(true);
    if (column.kept && !source.compressed() && source.stored_size() > 0) column.values.reserve(table.rows);
  }
  read_npy_numbers(source, layout, table);
  if (!source.peek(1).empty()) findings.doubt("{}: more follows the first array, and is not read", table.file);
  if (layout.columns > layout.frames && layout.columns > 2 * limits::kVariables) {
    findings.doubt("{} has {} of {} columns: is it transposed?", table.file, counted(layout.frames, "frame"),
                   layout.columns);
  }
  if (layout.fortran_order && layout.replicas > 1) {
    gather_series(table, layout.replicas, [&](std::size_t row) { return row % layout.replicas; });
  } else {
    for (std::size_t replica = 1; replica < layout.replicas; ++replica) table.breaks.push_back(replica * layout.frames);
  }
  if (runs_along_first_axis(table, layout)) {
    findings.refuse(
        "{} has the shape ({}, {}, {}), which is read as (replicas, frames, columns), but its values run on along the "
        "first axis: if that counts the frames, as in MDAnalysis, save array[:, k] or array.swapaxes(0, 1)",
        table.file, layout.replicas, layout.frames, layout.columns);
  }
  return table;
}

}  // namespace sdgle::files
