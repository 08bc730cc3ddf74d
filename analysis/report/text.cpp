#include "analysis/report/text.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

namespace sdgle {
namespace {

bool continues_character(char byte) { return (static_cast<unsigned char>(byte) & 0xC0U) == 0x80U; }

// The length of the multi-byte character that starts the text, or 0 if XML does not allow it.
std::size_t multibyte_length(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0xC2 || lead > 0xF4) return 0;
  const std::size_t length = lead < 0xE0 ? 2 : lead < 0xF0 ? 3 : 4;
  if (text.size() < length) return 0;
  unsigned code = lead & (0x7FU >> length);
  for (std::size_t i = 1; i < length; ++i) {
    if (!continues_character(text[i])) return 0;
    code = (code << 6U) | (static_cast<unsigned char>(text[i]) & 0x3FU);
  }
  const unsigned least = length == 2 ? 0xA0 : length == 3 ? 0x800 : 0x10000;
  const bool reserved = (code >= 0xD800 && code <= 0xDFFF) || code == 0xFFFE || code == 0xFFFF || code > 0x10FFFF;
  return code < least || reserved ? 0 : length;
}

}  // namespace

std::string printable(std::string_view text) {
  std::string clean;
  while (!text.empty()) {
    const auto byte = static_cast<unsigned char>(text[0]);
    const std::size_t length = byte < 0x80 ? 1 : multibyte_length(text);
    if (byte < 0x20 || byte == 0x7F) {
      clean += ' ';
    } else {
      clean += length == 0 ? "\uFFFD" : text.substr(0, length);
    }
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return clean;
}

std::string escape_markup(std::string_view text) {
  std::string escaped;
  for (const char c : printable(text)) {
    switch (c) {
      case '&':
        escaped += "&amp;";
        break;
      case '<':
        escaped += "&lt;";
        break;
      case '>':
        escaped += "&gt;";
        break;
      case '"':
        escaped += "&quot;";
        break;
      case '\'':
        escaped += "&#39;";
        break;
      default:
        escaped += c;
    }
  }
  return escaped;
}

std::size_t character_count(std::string_view text) {
  return text.size() - static_cast<std::size_t>(std::ranges::count_if(text, continues_character));
}

std::string rounded(double value) {
  if (std::isnan(value)) return "–";
  if (std::isinf(value)) return value > 0 ? "∞" : "-∞";
  const double size = std::abs(value);
  const bool in_full = size < 1e9 && (value == std::round(value) || (size >= 100 && size < 1e6));
  return in_full ? fmt::format("{:.0f}", value) : fmt::format("{:.3g}", value);
}

std::string point_text(std::span<const double> point) {
  std::string text;
  for (const double x : point) text += fmt::format("{}{}", text.empty() ? "" : ", ", rounded(x));
  return point.size() == 1 ? text : fmt::format("({})", text);
}

std::string with_unit(std::string_view quantity, std::string_view unit) {
  return unit.empty() ? std::string(quantity) : fmt::format("{} ({})", quantity, unit);
}

}  // namespace sdgle
