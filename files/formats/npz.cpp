#include <algorithm>
#include <array>
#include <cctype>
#include <utility>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/text.hpp"
#include "files/formats/formats.hpp"
#include "files/formats/zip.hpp"
#include "files/names.hpp"

namespace sdgle::files {
namespace {

struct NpzContents {
  FileTables arrays;  // those that hold frames
  std::vector<std::string> names;
  double dt = 0;
  std::string time_unit;
  std::vector<std::string> unused;
};

bool names_a_run(const std::string& name) {
  return std::isdigit(static_cast<unsigned char>(name[0])) != 0 ||
         std::ranges::any_of(std::array{"arr_", "run", "traj", "rep", "walker", "seg"},
                             [&](const char* start) { return lower_case(name).starts_with(start); });
}

NpzContents unpack_arrays(ByteSource& source, Findings& findings) {
  constexpr double kFewestFrames = 5;
  const ZipArchive archive(source);
  NpzContents contents;
  for (const ZipArchive::Member& member : archive.members) {
    if (!member.name.ends_with(".npy") || member.name.size() == 4) {
      fail("{} is no table of CVs; it is a zip archive, such as .xlsx: save the one table as .npy or CSV",
           source.name());
    }
    const std::string name = member.name.substr(0, member.name.size() - 4);
    const std::string place = fmt::format("{} (array {})", source.name(), name);
    std::string bytes = archive.unpacked(member);
    if (!bytes.starts_with(kNpyMagic)) fail("{} is damaged", place);
    ByteSource start(place, bytes.substr(0, 1 << 16));
    const ArrayGlance glance = glance_at_npy(start);
    const NameAndUnit written = split_unit(name);
    if (lower_case(written.name) == "dt" && glance.has_numbers && glance.entries == 1) {
      if (!(glance.only_value > 1e-30 && glance.only_value < 1e30))
        fail("{}: {} is no time between frames", place, glance.only_value);
      contents.dt = glance.only_value;
      contents.time_unit = written.unit;
    } else if (archive.members.size() > 1 && !names_a_run(name) &&
               glance.entries < (glance.has_numbers ? kFewestFrames : limits::kVariables + 2)) {
      contents.unused.push_back(name);
    } else {
      ByteSource array(place, std::move(bytes));
      Table& table = contents.arrays.emplace_back(read_npy_table(array, {}, findings));
      table.file = source.name();
      table.format = "NumPy archive";
      contents.names.push_back(name);
    }
  }
  if (contents.arrays.empty()) fail("{} holds no arrays of frames", source.name());
  return contents;
}

Table as_columns(NpzContents& contents, const ReadOptions& options) {
  const Table& first = contents.arrays[0];
  Table table{.file = first.file, .format = first.format, .named = true, .rows = first.rows, .breaks = first.breaks};
  for (std::size_t index = 0; index < contents.names.size(); ++index) {
    std::vector<Column>& columns = contents.arrays[index].columns;
    for (std::size_t part = 0; part < columns.size(); ++part) {
      const std::string& name = contents.names[index];
      columns[part].name = columns.size() == 1 ? name : fmt::format("{}.{}", name, part);
      table.columns.push_back(std::move(columns[part]));
    }
  }
  interpret_names(table);
  choose_kept_columns(table, table, options);
  return table;
}

FileTables arrange_arrays(NpzContents& contents, const ReadOptions& options, Findings& findings) {
  FileTables& arrays = contents.arrays;
  const std::string file = arrays[0].file;
  const auto all = [&](const auto& holds) { return std::ranges::all_of(arrays, holds); };
  const bool like_columns =
      (arrays.size() > 1 || contents.dt > 0) &&
      all([&](const Table& table) { return table.rows == arrays[0].rows && table.breaks == arrays[0].breaks; }) &&
      !all([](const Table& table) { return table.columns.size() > 1; });
  const bool named_as_runs = std::ranges::all_of(contents.names, names_a_run);
  if (like_columns && !named_as_runs) return {as_columns(contents, options)};
  if (!all([&](const Table& table) { return table.columns.size() == arrays[0].columns.size(); })) {
    fail("the arrays of {} ({}) differ in their columns, so they are no runs of the same CVs: save the CVs alone", file,
         listed(contents.names));
  }
  if (arrays.size() > 1 && (!named_as_runs || (like_columns && contents.names[0] == "arr_0"))) {
    findings.doubt("{}: the arrays {} are taken as runs of the same CVs; if they are not, save one table", file,
                   listed(contents.names));
  }
  for (Table& table : arrays) choose_kept_columns(table, arrays[0], options);
  return std::move(arrays);
}

}  // namespace

FileTables read_npz_tables(ByteSource& source, const ReadOptions& options, Findings& findings) {
  NpzContents contents = unpack_arrays(source, findings);
  if (!contents.unused.empty())
    findings.note("{}: the arrays {} hold no frames, and are not used", source.name(), listed(contents.unused));
  FileTables tables = arrange_arrays(contents, options, findings);
  for (Table& table : tables) {
    table.stated_spacing = contents.dt;
    table.time_unit = contents.time_unit;
  }
  return tables;
}

}  // namespace sdgle::files
