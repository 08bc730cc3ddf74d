#include "files/headers.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>

#include <fmt/format.h>
#include <fmt/ranges.h>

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

std::string plumed_range(const Variable& variable) {
  const auto text = [](double bound) {
    return std::abs(bound) != std::numbers::pi ? fmt::format("{}", bound) : bound < 0 ? "-pi" : "pi";
  };
  return fmt::format("#! SET min_{0} {1}\n#! SET max_{0} {2}\n", plumed_name(variable.name), text(variable.lower),
                     text(variable.periodic() ? variable.lower + variable.period : variable.upper));
}

}  // namespace sdgle
