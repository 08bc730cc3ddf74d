#include "files/formats/dialect.hpp"

#include <algorithm>
#include <string>

#include "core/text.hpp"

namespace sdgle::files {
namespace {

bool holds(std::string_view text, char character) { return text.find(character) != std::string_view::npos; }

// "5," is a number before a delimiter, and no number with a decimal comma.
bool is_number_either_way(std::string_view cell) {
  return parse_cell(cell, '.') || (parse_cell(cell, ',') && !cell.starts_with(',') && !cell.ends_with(','));
}

// The one that sets the most numbers free; of equals, the one least likely to be part of a number or a text.
char likeliest_delimiter(std::string_view row) {
  char best = ' ';
  std::ptrdiff_t most = -1;
  std::vector<std::string_view> cells;
  for (const char delimiter : {';', '|', '\t', ' ', ','}) {
    split_cells(row, {.delimiter = delimiter}, cells);
    const std::ptrdiff_t numbers = std::count_if(cells.begin(), cells.end(), is_number_either_way);
    if (cells.size() < 2 || numbers <= most) continue;
    best = delimiter;
    most = numbers;
  }
  return best;
}

// Tabs separate cells, which may then be empty or hold blanks, unless they only serve to align numbers.
bool tabs_are_delimiters(std::span<const std::string_view> rows) {
  const auto tabs = std::count(rows.front().begin(), rows.front().end(), '\t');
  std::vector<std::string_view> cells;
  std::size_t uneven = 0;
  for (const std::string_view row : rows) {
    uneven += std::count(row.begin(), row.end(), '\t') != tabs;
    split_cells(row, {.delimiter = '\t'}, cells);
    for (const std::string_view cell : cells) {
      if (holds(cell, ' ') && is_number_either_way(cell.substr(0, cell.find(' ')))) return false;
    }
  }
  return uneven <= rows.size() / 20;
}

// One letter a cell: n for a number, t for text, e for an empty one.
std::string cell_pattern(std::string_view line) {
  std::vector<std::string_view> cells;
  split_cells(line, detect_dialect({&line, 1}), cells);
  std::string pattern;
  for (const std::string_view cell : cells)
    pattern.push_back(cell.empty() ? 'e' : is_number_either_way(cell) ? 'n' : 't');
  return pattern;
}

// pandas heads unnamed columns with "0,1". Data may begin so too, but then its first column runs on evenly.
bool numbers_the_columns(std::span<const std::string_view> lines) {
  const Dialect dialect = detect_dialect(lines.first(1));
  if (lines.size() < 3 || dialect.delimiter == ' ' || !holds_a_fraction(lines[1])) return false;
  std::vector<std::string_view> cells;
  split_cells(lines[0], dialect, cells);
  for (std::size_t index = 0; index < cells.size(); ++index) {
    if (cells[index] != std::to_string(index)) return false;
  }
  const auto first_of = [&](std::string_view line) {
    split_cells(line, dialect, cells);
    return parse_cell(cells.empty() ? "" : cells[0], detect_dialect(lines.subspan(1)).decimal_mark).value_or(0);
  };
  return std::abs(first_of(lines[2]) - 2 * first_of(lines[1])) > 1e-3 * std::abs(first_of(lines[1]));
}

}  // namespace

bool holds_a_fraction(std::string_view line) {
  std::vector<std::string_view> cells;
  split_cells(line, detect_dialect({&line, 1}), cells);
  return std::any_of(cells.begin(), cells.end(), [](std::string_view cell) {
    return (holds(cell, '.') || holds(cell, ',')) && is_number_either_way(cell);
  });
}

std::vector<std::string_view> sample_lines(std::string_view line, std::string_view following, std::size_t most) {
  std::vector<std::string_view> lines = {line};
  for (std::size_t seen = 0; lines.size() < most && seen < 8 * most && !following.empty(); ++seen) {
    const std::string_view next = take_until(following, '\n');
    if (is_comment(next)) break;
    if (!is_blank_row(next)) lines.push_back(next);
  }
  return lines;
}

bool starts_with_data(std::span<const std::string_view> lines) {
  const auto count = [](const std::string& pattern, char kind) {
    return std::count(pattern.begin(), pattern.end(), kind);
  };
  const std::string pattern = cell_pattern(lines.front());
  const auto numbers = count(pattern, 'n');
  if (numbers == 0 || numbers_the_columns(lines)) return false;
  if (lines.size() == 1) return numbers >= count(pattern, 't');
  const std::string next = cell_pattern(lines[1]);
  // A row with a bad cell is still a row, and must not pass for the names.
  if (numbers >= count(pattern, 't') && holds(next, 'n') && holds_a_fraction(lines.front()) &&
      (next.size() == pattern.size() || numbers > 1)) {
    return true;
  }
  // pandas heads unnamed columns with ",0,1".
  if (pattern.starts_with('e') && next.starts_with('n')) return false;
  // A lone number above the names is a title.
  if (!holds(pattern, 't')) return numbers > 1 || holds(next, 'n');
  const std::string after = lines.size() > 2 ? cell_pattern(lines[2]) : next;
  if (next.size() != pattern.size() || count(next, 'n') < numbers || count(after, 'n') < numbers) return false;
  return next == pattern || (next.front() == pattern.front() && numbers >= count(pattern, 't'));
}

Dialect detect_dialect(std::span<const std::string_view> rows) {
  const std::string_view first = rows.front().substr(0, rows.front().find(" #"));
  Dialect dialect;
  dialect.vectors = first.find("( ") != std::string_view::npos && first.find(" , ") != std::string_view::npos;
  if (!dialect.vectors) dialect.delimiter = likeliest_delimiter(first);
  if (dialect.delimiter == '\t' && !tabs_are_delimiters(rows)) dialect.delimiter = ' ';
  // Under the wrong mark a cell is refused and never misread, so the majority can decide.
  std::ptrdiff_t commas_over_points = 0;
  std::vector<std::string_view> cells;
  for (const std::string_view row : rows) {
    split_cells(row, dialect, cells);
    for (const std::string_view cell : cells) {
      commas_over_points += parse_cell(cell, ',').has_value() - parse_cell(cell, '.').has_value();
    }
  }
  if (commas_over_points > 0) dialect.decimal_mark = ',';
  return dialect;
}

bool has_ambiguous_comma(std::span<const std::string_view> rows) {
  std::size_t commas = 0;
  for (std::string_view row : rows) {
    row = trimmed(row);
    if (row.starts_with(',') || row.ends_with(',') || !parse_cell(row, ',')) return false;
    commas += holds(row, ',');
  }
  return commas > 0;
}

}  // namespace sdgle::files
