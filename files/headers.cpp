#include "files/headers.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/text.hpp"
#include "files/formats/cells.hpp"
#include "files/formats/formats.hpp"

namespace sdgle {

// Version 1.0, padded to a multiple of 64 bytes.
std::string npy_header(std::size_t number_bytes, const std::vector<std::size_t>& shape, bool with_velocities) {
  const std::string entries = fmt::format("{{'descr': '{}f{}', 'fortran_order': False, 'shape': ({}), }} {}",
                                          std::endian::native == std::endian::little ? '<' : '>', number_bytes,
                                          fmt::join(shape, ", "), with_velocities ? files::kNpyVelocityMark : "");
  return fmt::format("{}\x01{}{}{}{:<117}\n", files::kNpyMagic, '\0', static_cast<char>(118), '\0', entries);
}

std::string plumed_name(std::string_view name) {
  std::string word(name.empty() ? "_" : name);
  std::replace_if(
      word.begin(), word.end(), [](unsigned char letter) { return letter <= ' ' || letter == '#' || letter == '"'; },
      '_');
  return word;
}

bool has_spelt_range(const Variable& variable) {
  std::string_view upper = variable.spelt_range;
  const std::string_view lower = files::take_until(upper, ' ');
  const auto is_at = [&](std::string_view text, double end) {
    return std::abs(parse_with_pi(text).value_or(HUGE_VAL) - end) < 1e-9 * variable.period;
  };
  return is_at(lower, variable.lower) && is_at(upper, variable.lower + variable.period);
}

std::pair<std::string, std::string> plumed_ends(const Variable& variable) {
  const std::string& spelt = variable.spelt_range;
  if (has_spelt_range(variable)) return {spelt.substr(0, spelt.find(' ')), spelt.substr(spelt.find(' ') + 1)};
  const auto text = [](double bound) {
    return std::abs(bound) != std::numbers::pi ? fmt::format("{}", bound) : bound < 0 ? "-pi" : "pi";
  };
  return {text(variable.lower), text(variable.periodic() ? variable.lower + variable.period : variable.upper)};
}

std::string plumed_range(const Variable& variable) {
  const auto [lower, upper] = plumed_ends(variable);
  return fmt::format("#! SET min_{0} {1}\n#! SET max_{0} {2}\n", plumed_name(variable.name), lower, upper);
}

}  // namespace sdgle
