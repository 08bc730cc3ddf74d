#include <algorithm>
#include <array>
#include <cctype>
#include <tuple>
#include <utility>

#include <zlib.h>

#include "core/error.hpp"
#include "core/text.hpp"
#include "files/formats/formats.hpp"
#include "files/names.hpp"

namespace sdgle::files {
namespace {

class ZipArchive {
 public:
  struct Member {
    std::string name;
    std::size_t entry;  // in the central directory
  };

  explicit ZipArchive(ByteSource& source) : file_(source.name()) {
    for (std::string_view part; !(part = source.read(1 << 24)).empty();) bytes_ += part;
    const std::size_t end = bytes_.rfind("PK\x05\x06");
    if (end == std::string::npos) refuse();
    for (std::size_t at = number(end + 16, 4), left = number(end + 10, 2); left > 0; --left) {
      if (!text(at, 4).starts_with("PK\x01\x02")) refuse();
      members.push_back({as_utf8(text(at + 46, number(at + 28, 2))), at});
      at += 46 + number(at + 28, 2) + number(at + 30, 2) + number(at + 32, 2);
    }
  }

  [[nodiscard]] std::string unpacked(const Member& member) const {
    constexpr std::size_t kMostDeflation = 1040;
    const std::size_t header = number(member.entry + 42, 4);
    const std::string_view packed =
        text(header + 30 + number(header + 26, 2) + number(header + 28, 2), number(member.entry + 20, 4));
    const std::size_t size = number(member.entry + 24, 4);
    std::string bytes(packed);
    if (number(member.entry + 10, 2) != 0) {
      if (size > kMostDeflation * packed.size()) refuse();
      std::string input = std::exchange(bytes, std::string(size, '\0'));
      z_stream stream{.next_in = reinterpret_cast<Bytef*>(input.data()),
                      .avail_in = static_cast<uInt>(input.size()),
                      .next_out = reinterpret_cast<Bytef*>(bytes.data()),
                      .avail_out = static_cast<uInt>(size)};
      if (inflateInit2(&stream, -MAX_WBITS) == Z_OK) inflate(&stream, Z_FINISH);
      inflateEnd(&stream);
    }
    if (crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()) != number(member.entry + 16, 4))
      refuse();
    return bytes;
  }

  std::vector<Member> members;

 private:
  [[noreturn]] void refuse() const {
    fail("{} is a zip archive, such as .npz, that is damaged, or larger than 2 GB: save its arrays as .npy files",
         file_);
  }

  [[nodiscard]] std::string_view text(std::size_t at, std::size_t size) const {
    if (at > bytes_.size() || size > bytes_.size() - at) refuse();
    return std::string_view(bytes_).substr(at, size);
  }

  [[nodiscard]] std::size_t number(std::size_t at, std::size_t size) const {
    std::size_t value = 0;
    while (size-- > 0) value = value << 8 | static_cast<unsigned char>(text(at + size, 1)[0]);
    return value;
  }

  std::string file_;
  std::string bytes_;
};

bool names_a_run(const std::string& name) {
  return std::isdigit(static_cast<unsigned char>(name[0])) != 0 ||
         std::ranges::any_of(std::array{"arr_", "run", "traj", "rep", "walker", "seg"},
                             [&](const char* start) { return lower_case(name).starts_with(start); });
}

Table as_columns(FileTables arrays, const std::vector<std::string>& names, const ReadOptions& options) {
  Table table{.file = arrays[0].file, .format = arrays[0].format, .named = true, .rows = arrays[0].rows};
  for (const std::string& name : names) table.columns.emplace_back().name = name;
  interpret_names(table);
  choose_kept_columns(table, table, options);
  for (std::size_t index = 0; index < names.size(); ++index) {
    Column& from = arrays[index].columns[0];
    Column& to = table.columns[index];
    std::tie(to.values, to.bad_cells, to.first_bad) =
        std::tuple(std::move(from.values), from.bad_cells, from.first_bad);
    to.kept = true;
  }
  return table;
}

}  // namespace

FileTables read_npz_tables(ByteSource& source, const ReadOptions& options, Findings& findings) {
  const ZipArchive archive(source);
  FileTables tables;
  std::vector<std::string> names;
  for (const ZipArchive::Member& member : archive.members) {
    if (!member.name.ends_with(".npy") || member.name.size() == 4) {
      fail("{} is no table of CVs; it is a zip archive, such as .xlsx: save the one table as .npy or CSV",
           source.name());
    }
    names.push_back(member.name.substr(0, member.name.size() - 4));
    ByteSource array(fmt::format("{} (array {})", source.name(), names.back()), archive.unpacked(member));
    if (array.peek(kNpyMagic.size()) != kNpyMagic) fail("{} is damaged", array.name());
    tables.push_back(read_npy_table(array, {}, findings));
    tables.back().file = source.name();
    tables.back().format = "NumPy archive";
  }
  if (tables.empty()) fail("{} holds no arrays", source.name());
  const auto all = [&](const auto& holds) { return std::ranges::all_of(tables, holds); };
  const bool like_columns = tables.size() > 1 && all([&](const Table& table) {
                              return table.columns.size() == 1 && table.rows == tables[0].rows && table.breaks.empty();
                            });
  const bool named_as_runs = std::ranges::all_of(names, names_a_run);
  if (like_columns && !named_as_runs) return {as_columns(std::move(tables), names, options)};
  if (!all([&](const Table& table) { return table.columns.size() == tables[0].columns.size(); })) {
    fail("the arrays of {} ({}) differ in their columns, so they are no runs of the same CVs: save the CVs alone",
         source.name(), listed(names));
  }
  if (tables.size() > 1 && (!named_as_runs || (like_columns && names[0] == "arr_0"))) {
    findings.doubt("{}: the arrays {} are taken as runs of the same CVs; if they are not, save one table",
                   source.name(), listed(names));
  }
  return tables;
}

}  // namespace sdgle::files
