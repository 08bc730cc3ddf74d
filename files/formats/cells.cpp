#include "files/formats/cells.hpp"

#include <algorithm>
#include <bit>
#include <cstdint>
#include <string>

#include <fast_float/fast_float.h>

#include "core/limits.hpp"
#include "core/text.hpp"

namespace sdgle::files {
namespace {

constexpr std::string_view kMinusSign = "\u2212";

// The position after the closing quote of a cell that starts with one. A doubled quote stands for itself.
std::size_t end_of_quotes(std::string_view text) {
  if (!text.starts_with('"')) return 0;
  for (std::size_t i = 1; i < text.size(); ++i) {
    if (text[i] == '"' && (++i == text.size() || text[i] != '"')) return i;
  }
  return 0;
}

std::string_view bare_cell(std::string_view cell) {
  cell = trimmed(cell);
  if (cell.size() >= 2 && cell.front() == '"' && cell.back() == '"') cell = trimmed(cell.substr(1, cell.size() - 2));
  return cell;
}

inline const char* parse_number_at(const char* first, const char* last, char decimal_mark, double& value) {
  const fast_float::parse_options options(fast_float::chars_format::general, decimal_mark);
  const auto result = fast_float::from_chars_advanced(first, last, value, options);
  return result.ec == std::errc() ? result.ptr : first;
}

// Returns the start of the next line, or null if the row is not plain.
inline const char* parse_plain_row(const char* at, const char* last, const Dialect& dialect, std::span<const char> kept,
                                   std::vector<double>& numbers) {
  const char delimiter = dialect.delimiter;
  const auto is_padding = [&](char character) { return character == ' ' || (character == '\t' && delimiter != '\t'); };
  for (std::size_t column = 0; column < kept.size(); ++column) {
    const char* const previous_end = at;
    // Without branches at first, as a blank often stands in for the sign.
    at += *at == ' ';
    at += *at == ' ';
    while (is_padding(*at)) ++at;
    if (column > 0 && delimiter == ' ' && at == previous_end) return nullptr;
    if (column > 0 && delimiter != ' ') {
      if (*at++ != delimiter) return nullptr;
      while (is_padding(*at)) ++at;
    }
    const char* const first = at;
    if (kept[column] != 0) {
      // The sign is taken without a branch, which would be mispredicted for every other number.
      const std::uint64_t negative = *first == '-';
      const char* const digits = first + negative;
      double value = 0;
      if (*digits == '-') return nullptr;
      at = parse_number_at(digits, last, dialect.decimal_mark, value);
      if (at == digits || !is_usable(value)) return nullptr;
      numbers.push_back(std::bit_cast<double>(std::bit_cast<std::uint64_t>(value) | negative << 63));
    } else {
      // Blanks, quotes, comment marks and brackets all come before * in ASCII.
      while (*at >= '*' && *at != delimiter && *at != '@') ++at;
    }
    if (at == first) return nullptr;
  }
  while (is_padding(*at)) ++at;
  return *at == '\n' ? at + 1 : nullptr;
}

}  // namespace

std::string_view take_until(std::string_view& text, char mark) {
  const std::string_view head = text.substr(0, text.find(mark));
  text.remove_prefix(std::min(head.size() + 1, text.size()));
  return head;
}

bool is_blank_row(std::string_view line) { return line.find_first_not_of(" \t\f\v,;\x1A") == std::string_view::npos; }

bool is_comment(std::string_view line) {
  line = trimmed(line);
  // A spreadsheet's error stands where a number should.
  for (const std::string_view error : {"#N/A", "#DIV/0!", "#VALUE!", "#REF!", "#NUM!", "#NAME?"}) {
    if (line.starts_with(error)) return false;
  }
  return line.starts_with('#') || line.starts_with('@') || line.starts_with('&');
}

void split_cells(std::string_view line, const Dialect& dialect, std::vector<std::string_view>& cells) {
  cells.clear();
  const bool by_blanks = dialect.delimiter == ' ';
  const std::string_view blanks = dialect.vectors ? " \t(,)" : dialect.delimiter == '\t' ? " " : " \t";
  const std::string_view ends = by_blanks ? blanks : std::string_view(&dialect.delimiter, 1);
  while (cells.size() <= limits::kColumns) {
    line.remove_prefix(std::min(line.find_first_not_of(blanks), line.size()));
    if (by_blanks && (line.empty() || line.starts_with('#'))) return;
    const std::size_t end = line.find_first_of(ends, end_of_quotes(line));
    cells.push_back(bare_cell(line.substr(0, end)));
    if (end == std::string_view::npos) return;
    line.remove_prefix(end + 1);
  }
}

std::optional<double> parse_cell(std::string_view cell, char decimal_mark) {
  const bool unicode_minus = cell.starts_with(kMinusSign);
  if (unicode_minus || cell.starts_with('+')) {
    cell.remove_prefix(unicode_minus ? kMinusSign.size() : 1);
    if (cell.starts_with('-')) return std::nullopt;
  }
  if (cell.empty()) return std::nullopt;
  double value = 0;
  const char* const last = cell.data() + cell.size();
  const char* const end = parse_number_at(cell.data(), last, decimal_mark, value);
  if (end == cell.data()) return std::nullopt;
  if (end != last) {
    const std::string_view mantissa(cell.data(), end);
    std::string_view exponent(end, last);
    if (*end == 'D' || *end == 'd') {
      exponent.remove_prefix(1);
    } else if ((*end != '+' && *end != '-') || exponent.size() != 4 || mantissa.find(decimal_mark) == mantissa.npos) {
      return std::nullopt;
    }
    const std::string usual = std::string(mantissa).append("e").append(exponent);
    const char* const usual_end = usual.data() + usual.size();
    if (parse_number_at(usual.data(), usual_end, decimal_mark, value) != usual_end) return std::nullopt;
  }
  return unicode_minus ? -value : value;
}

bool resembles_a_number(std::string_view cell) {
  const auto count = [&](std::string_view characters) {
    return static_cast<std::size_t>(std::count_if(cell.begin(), cell.end(), [&](char character) {
      return characters.find(character) != std::string_view::npos;
    }));
  };
  // Two dashes make a date.
  return count("0123456789") > 0 && count("0123456789.,'+-()% eE") == cell.size() && count("-") < 2;
}

[[gnu::flatten]] std::size_t parse_plain_rows(std::string_view& text, const Dialect& dialect,
                                              std::span<const char> kept, std::vector<double>& numbers) {
  std::size_t rows = 0;
  for (; !text.empty() && !dialect.vectors; ++rows) {
    const std::size_t before = numbers.size();
    const char* const next = parse_plain_row(text.data(), text.data() + text.size(), dialect, kept, numbers);
    if (next == nullptr || static_cast<std::size_t>(next - text.data()) > limits::kLineBytes) {
      numbers.resize(before);
      break;
    }
    text.remove_prefix(next - text.data());
  }
  return rows;
}

}  // namespace sdgle::files
