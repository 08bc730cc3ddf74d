#pragma once

#include <cmath>
#include <cstddef>
#include <optional>
#include <span>
#include <string_view>
#include <vector>

namespace sdgle::files {

/// How the rows of a text table are written.
struct Dialect {
  char delimiter = ' ';  ///< A space stands for any run of blanks.
  char decimal_mark = '.';
  bool vectors = false;  ///< Colvars writes "( x , y , z )".
};

/// Finite, and small enough for single precision.
inline bool is_usable(double value) { return std::abs(value) < 1e37; }

/// What stands for a text among the numbers of a column. It is not usable.
inline double label_value(std::string_view text) {
  return 1e38 * (1 + std::ldexp(static_cast<double>(std::hash<std::string_view>()(text)), -64));
}

/// Cuts off and returns what precedes the first `mark`, or all if there is none.
std::string_view take_until(std::string_view& text, char mark);

/// Nothing but blanks and delimiters, as a spreadsheet's empty row is.
bool is_blank_row(std::string_view line);

/// Starts with #, or with Grace's @ or &.
bool is_comment(std::string_view line);

/// The cells, trimmed and without their quotes. Stops one beyond the limit on columns.
void split_cells(std::string_view line, const Dialect& dialect, std::vector<std::string_view>& cells);

/// Understands a leading +, Fortran's 1.5D-3 and 1.5-100, NaN and infinity.
std::optional<double> parse_cell(std::string_view cell, char decimal_mark);

/// Such as "1,234.5" or "(2.5)": to be refused, where a word would be passed over.
bool resembles_a_number(std::string_view cell);

/// The fast path: parses rows for as long as they are plain, and cuts them off `text`, which ends with a newline.
/// Appends the cells marked in `kept` to `numbers`, a row after another, and returns the number of rows.
std::size_t parse_plain_rows(std::string_view& text, const Dialect& dialect, std::span<const char> kept,
                             std::vector<double>& numbers);

}  // namespace sdgle::files
