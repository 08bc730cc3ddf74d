#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <string_view>

namespace sdgle {

/// Valid UTF-8 on one line: control characters become spaces, and other stray bytes U+FFFD.
std::string printable(std::string_view text);

/// The same, safe as the content or an attribute of an HTML or SVG element.
std::string escape_markup(std::string_view text);

/// The number of characters in UTF-8 text.
std::size_t character_count(std::string_view text);

/// Three significant digits, or all of a whole number; a dash for NaN.
std::string rounded(double value);

/// "1.5" or "(-1.3, 2.7)".
std::string point_text(std::span<const double> point);

/// "time (ps)", or "time" when the unit is empty.
std::string with_unit(std::string_view quantity, std::string_view unit);

}  // namespace sdgle
