#include "files/formats/header.hpp"

#include <algorithm>
#include <array>
#include <map>
#include <optional>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/md_units.hpp"
#include "core/text.hpp"
#include "files/formats/dialect.hpp"
#include "files/formats/grace.hpp"
#include "files/names.hpp"

namespace sdgle::files {
namespace {

using Header = std::span<const std::string>;
using Names = std::vector<std::string>;

Names blank_separated(std::string_view line) {
  std::vector<std::string_view> words;
  split_cells(line, {}, words);
  return {words.begin(), words.end()};
}

std::string_view without_hashes(std::string_view line) {
  return line.substr(std::min(line.find_first_not_of("#%! "), line.size()));
}

bool has_line_starting(Header header, std::string_view start) {
  return std::any_of(header.begin(), header.end(),
                     [&](const auto& line) { return lower_case(line).starts_with(start); });
}

void give_names(Table& table, const Names& names, std::string_view place) {
  if (names.size() != table.columns.size()) {
    fail("{} has {}, but the header above it names {}: {}", place, counted(table.columns.size(), "value"),
         counted(names.size(), "column"), quoted_excerpt(listed(names)));
  }
  for (std::size_t index = 0; index < names.size(); ++index) table.columns[index].name = names[index];
  table.named = true;
}

// The time, the CVs and then their velocities, as `simulate` writes them. It declares a unit of time if there is one.
bool is_simulated(const Names& fields) {
  const std::size_t m = fields.size() / 2;
  return m > 0 && fields.size() % 2 == 1 && fields.back() == fmt::format("{}{}", kVelocityPrefix, fields[m]);
}

// #! FIELDS time phi
// #! SET min_phi -pi
bool read_plumed_header(Header header, Table& table, std::string_view place) {
  std::optional<Names> fields;
  std::map<std::string, std::string>& constants = table.settings;
  for (const std::string& line : header) {
    const Names words = trimmed(line).starts_with("#!") ? blank_separated(without_hashes(trimmed(line))) : Names();
    if (!words.empty() && lower_case(words[0]) == "fields") fields.emplace(words.begin() + 1, words.end());
    if (words.size() == 3 && lower_case(words[0]) == "set") constants[lower_case(words[1])] = words[2];
  }
  if (!fields) return false;
  table.format = kPlumedFormat;
  give_names(table, *fields, place);
  for (Column& column : table.columns) {
    if (const auto unit = constants.find("unit_" + lower_case(column.name)); unit != constants.end()) {
      column.unit = as_utf8(unit->second);
    } else if (lower_case(column.name) == "time" && !is_simulated(*fields)) {
      column.unit = md_units::kTime;
      column.unit_is_guess = true;
    }
    const auto min = constants.find("min_" + lower_case(column.name));
    const auto max = constants.find("max_" + lower_case(column.name));
    if (min == constants.end() || max == constants.end()) continue;
    const auto lower = parse_with_pi(min->second);
    const auto upper = parse_with_pi(max->second);
    if (!lower || !upper || !is_usable(*lower) || !is_usable(*upper) || *upper - *lower < 1e-30) {
      fail("{}: the header above it gives {} the range {} to {}, which is no period", place,
           quoted_excerpt(column.name), quoted_excerpt(min->second), quoted_excerpt(max->second));
    }
    column.lower = *lower;
    column.period = *upper - *lower;
    column.spelt_range = fmt::format("{} {}", min->second, max->second);
  }
  return true;
}

// How many numbers each value of the row has: 3 for "( x , y , z )".
std::vector<std::size_t> colvars_widths(std::string_view row) {
  std::vector<std::size_t> widths;
  bool inside = false;
  for (const std::string& word : blank_separated(row)) {
    if (!inside) widths.push_back(1);
    widths.back() += std::count(word.begin(), word.end(), ',');
    inside = (inside || word.starts_with('(')) && !word.ends_with(')');
  }
  return widths;
}

// A file that went through awk or NumPy has lost Colvars' padding, but its biases still show in the names.
bool names_a_colvars_bias(const Names& labels) {
  return std::ranges::any_of(labels, [&](const std::string& label) {
    const auto is_of_a_cv = [&](std::string_view prefix) {
      return label.starts_with(prefix) && std::ranges::find(labels, label.substr(prefix.size())) != labels.end();
    };
    // Colvars names a bias after its kind, unless the user does.
    const auto is_energy = [&](std::string_view kind) { return label.starts_with(fmt::format("E_{}", kind)); };
    return std::ranges::any_of(std::array{"x0_", "fa_", "r_", "ref_"}, is_of_a_cv) ||
           std::ranges::any_of(std::array{"harmonic", "metadynamics", "linear", "abf", "abmd", "opes"}, is_energy);
  });
}

// # step         d                     fa_d
bool read_colvars_header(Header header, TextLayout& layout, std::string_view row, std::string_view place) {
  if (header.empty() || layout.dialect.delimiter != ' ') return false;
  const Names labels = blank_separated(without_hashes(header.back()));
  if (!header.back().starts_with('#') || labels.empty() || lower_case(labels.front()) != "step") return false;
  const bool padded = lower_case(header.back()).starts_with("# step     ");
  if (!padded && !layout.dialect.vectors && !names_a_colvars_bias(labels)) return false;
  std::vector<std::size_t> widths = colvars_widths(row);
  widths.resize(labels.size(), 1);
  Names names;
  for (std::size_t label = 0; label < labels.size() && names.size() <= limits::kColumns; ++label) {
    for (std::size_t part = 0; part < std::min(widths[label], limits::kColumns); ++part) {
      names.push_back(widths[label] == 1   ? labels[label]
                      : widths[label] == 3 ? fmt::format("{}.{}", labels[label], "xyz"[part])
                                           : fmt::format("{}.{}", labels[label], part + 1));
    }
  }
  layout.table.format = kColvarsFormat;
  give_names(layout.table, names, place);
  return true;
}

// The names in a line, if it has one for each column.
std::optional<Names> fitting_names(std::string_view line, char delimiter, std::size_t columns, std::size_t filled) {
  const bool commented = is_comment(line);
  line = without_hashes(line);
  if (holds_a_fraction(line)) return std::nullopt;
  // In the last resort, two blanks part names that have one within, as CP2K's "Step Nr." has.
  std::string aligned(trimmed(line));
  for (std::size_t at = aligned.find("  "); at != std::string::npos; at = aligned.find("  ", at))
    aligned.replace(at, aligned.find_first_not_of(' ', at) - at, "|");
  for (const char mark : {delimiter, '\t', ',', ';', ' ', '|'}) {
    std::vector<std::string_view> cells;
    split_cells(mark == '|' && delimiter == ' ' ? aligned : line, {.delimiter = mark}, cells);
    while (cells.size() > filled && cells.back().empty()) cells.pop_back();
    if (columns == 1 && mark != delimiter && commented) break;
    Names names;
    for (const std::string_view cell : cells) {
      // In "time (ps) x (nm)", a unit belongs to the name before it.
      if (mark == ' ' && !names.empty() && (cell.starts_with('(') || cell.starts_with('['))) {
        names.back().append(" ").append(cell);
      } else {
        names.emplace_back(cell.substr(0, mark == ' ' ? cell.find_last_not_of(",;") + 1 : cell.size()));
      }
    }
    // R gives its row numbers no name.
    if (names.size() + 1 == columns && line.starts_with('"')) names.insert(names.begin(), "");
    if (names.size() < filled || names.size() > columns || names.empty()) continue;
    for (std::string& name : names) {
      for (std::size_t at = name.find("\"\""); at != std::string::npos; at = name.find("\"\"", at + 1))
        name.erase(at, 1);
    }
    names.resize(columns);
    return names;
  }
  return std::nullopt;
}

bool is_row_of_units(const Names& names) {
  return std::any_of(names.begin(), names.end(), [](const std::string& cell) {
    // A column may well be called a, or min.
    const bool is_unit =
        dimension_of(cell) != Dimension::kUnknown && !has_word(cell, {"a", "ang", "min", "ha", "nn", "rt"});
    return is_unit || cell == "-" || cell.starts_with('(') || cell.starts_with('[');
  });
}

// Any other table: the names are in the last line above the rows, or in the one before a line of units or dashes.
void read_plain_header(Header header, TextLayout& layout, std::size_t filled) {
  Table& table = layout.table;
  const auto names_in = [&](const std::string& line) {
    return fitting_names(line, layout.dialect.delimiter, table.columns.size(), filled);
  };
  while (!header.empty() && header.back().find_first_not_of("#-=_ \t|+") == std::string::npos) {
    header = header.first(header.size() - 1);
  }
  if (header.empty() || lower_case(header.back()).starts_with("# fix print output")) return;
  std::optional<Names> names = names_in(header.back());
  const std::optional<Names> above = header.size() > 1 ? names_in(header[header.size() - 2]) : std::nullopt;
  if (names && above && is_row_of_units(*names)) {
    for (std::size_t index = 0; index < names->size(); ++index) {
      const std::string bracketed = split_unit((*names)[index]).unit;
      if ((*names)[index] == "-") continue;
      table.columns[index].unit = as_utf8(bracketed.empty() ? (*names)[index] : bracketed);
    }
    names = above;
  }
  if (!names && is_comment(header.back())) names = above;
  if (names) give_names(table, *names, "");
  if (!names && !is_comment(header.back())) layout.unused_line = header.back();
}

std::string plain_format_name(Header header, char delimiter) {
  if (has_line_starting(header, "# time-averaged data for fix")) return "LAMMPS fix ave/time";
  if (has_line_starting(header, "# fix print output")) return "LAMMPS fix print";
  return delimiter == ' ' ? "columns of text" : delimiter == '\t' ? "TSV" : "CSV";
}

Dialect choose_dialect(Header header, std::span<const std::string_view> rows, std::string_view place) {
  if (!has_ambiguous_comma(rows)) return detect_dialect(rows);
  if (header.empty()) {
    fail("{}: {} may be one number with a decimal comma, or two numbers; put a line of names above it", place,
         quoted_excerpt(rows.front()));
  }
  return header.back().find(',') == std::string::npos ? Dialect{';', ','} : Dialect{',', '.'};
}

void take_units_of_remarks(Header header, Table& table) {
  // The line of names is no remark: in "time s", s is a CV.
  std::vector<std::string> remarks;
  std::ranges::copy_if(header, std::back_inserter(remarks), [&](const std::string& line) {
    return table.columns.size() < 2 || std::ranges::any_of(table.columns, [&](const Column& column) {
             return column.name.empty() || line.find(column.name) == std::string::npos;
           });
  });
  for (Column& column : table.columns) {
    if (!column.unit.empty() && !column.unit_is_guess) continue;
    if (column.role != Role::kTime && column.role != Role::kBias) continue;
    const std::string unit =
        unit_in_remarks(remarks, column.role == Role::kTime ? Dimension::kTime : Dimension::kEnergy);
    if (unit.empty()) continue;
    column.unit = unit;
    column.unit_is_guess = false;
  }
}

}  // namespace

std::string unit_in_remarks(Header header, Dimension dimension) {
  for (std::string line : header) {
    std::ranges::replace_if(
        line, [](char c) { return std::string_view("#!@()[]:=,;\"").find(c) != std::string_view::npos; }, ' ');
    bool follows_subject = false;
    for (std::string word : blank_separated(line)) {
      if (word.ends_with('.')) word.pop_back();
      if (follows_subject && dimension_of(word) == dimension) return as_utf8(word);
      const bool is_subject = dimension == Dimension::kTime
                                  ? has_word(word, {"time", "times"})
                                  : has_word(word, {"energy", "energies", "bias", "pmf", "fes", "units", "unit"});
      follows_subject =
          is_subject || (follows_subject && has_word(word, {"is", "are", "in", "unit", "units", "of", "given"}));
    }
  }
  return "";
}

TextLayout read_layout(Header header, std::span<const std::string_view> rows, std::string_view place) {
  if (has_line_starting(header, "# timestep number-of-")) {
    fail("{}: LAMMPS wrote a table for each step (mode vector, or chunks); write the CVs with mode scalar", place);
  }
  TextLayout layout{choose_dialect(header, rows, place)};
  Table& table = layout.table;
  std::vector<std::string_view> cells;
  table.first_is_whole = std::all_of(rows.begin(), rows.end(), [&](std::string_view row) {
    split_cells(row, layout.dialect, cells);
    return cells.empty() || !parse_cell(cells.front(), layout.dialect.decimal_mark) ||
           cells.front().find_first_of(".,") == std::string_view::npos;
  });
  split_cells(rows.front(), layout.dialect, cells);
  if (cells.size() > limits::kColumns) fail("{} has more than the limit of {} columns", place, limits::kColumns);
  if (cells.empty()) fail("{} holds no values: {}", place, quoted_excerpt(rows.front()));
  table.columns.resize(cells.size());
  const auto is_number = [&](std::string_view cell) {
    return parse_cell(cell, layout.dialect.decimal_mark).has_value();
  };
  std::size_t filled = cells.size();
  while (filled > 1 && cells[filled - 1].empty()) --filled;

  layout.declared = read_plumed_header(header, table, place) ||
                    read_grace_header(header, table, std::count_if(cells.begin(), cells.end(), is_number)) ||
                    read_colvars_header(header, layout, rows.front(), place);
  if (!layout.declared) {
    table.format = plain_format_name(header, layout.dialect.delimiter);
    read_plain_header(header, layout, filled);
  }
  interpret_names(table);
  take_units_of_remarks(header, table);
  for (std::size_t index = 0; index < cells.size(); ++index) {
    // Settled when all the rows are in; for now this has the column read, since it may label interleaved series.
    if (table.columns[index].role == Role::kData && !is_number(cells[index])) table.columns[index].role = Role::kText;
  }
  return layout;
}

}  // namespace sdgle::files
