#include "files/series/rounding.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "core/text.hpp"

namespace sdgle::files {
namespace {

// The largest power of ten of which all the times are multiples; 0 if there is none.
double printed_resolution(const Values& times, Run rows) {
  const double largest = std::max(std::abs(times[rows.first]), std::abs(times[rows.end() - 1]));
  if (largest < 1e-200) return 0;
  double resolution = std::pow(10.0, std::floor(std::log10(largest)));
  for (int digits = 0; digits < 13; ++digits, resolution /= 10) {
    std::size_t row = rows.first;
    while (row < rows.end() && std::abs(std::remainder(times[row], resolution)) <= 1e-14 * largest) ++row;
    if (row == rows.end()) return resolution;
  }
  return 0;
}

}  // namespace

std::optional<EvenTimes> even_but_for_rounding(const Values& times, Run rows) {
  if (rows.count < 8) return std::nullopt;
  const auto steps = static_cast<double>(rows.count - 1);
  const double start = times[rows.first];
  const double spacing = (times[rows.end() - 1] - start) / steps;
  if (spacing <= 0) return std::nullopt;

  double deviation = 0;
  double from_single = 0;
  std::size_t changes = 0;
  std::size_t fractions = 0;  // steps that no missing or repeated frame explains
  for (std::size_t row = rows.first + 1; row + 1 < rows.end(); ++row) {
    deviation = std::max(deviation, std::abs(times[row] - start - spacing * static_cast<double>(row - rows.first)));
    from_single = std::max(from_single, std::abs(times[row] - static_cast<float>(times[row])));
    changes += std::abs(times[row + 1] - 2 * times[row] + times[row - 1]) > 0.05 * spacing;
    fractions += std::abs(std::remainder(times[row] - times[row - 1], spacing)) > 0.25 * spacing;
  }
  // With a fixed number of significant digits, the later times are the coarser ones.
  const double printed = printed_resolution(times, {rows.first + rows.count / 2, rows.count - rows.count / 2});
  const auto latest = static_cast<float>(std::max(std::abs(start), std::abs(times[rows.end() - 1])));
  const double single = std::nextafter(latest, std::numeric_limits<float>::max()) - latest;
  const bool were_single = single > 2 * printed && from_single <= 0.51 * printed + 1e-4 * single;
  // Rounding comes back again and again, where a gap or a repeated frame stands alone.
  const bool recurs = changes >= rows.count / 5 + 2 || fractions >= 3 || (spacing < printed / 2 && changes >= 4);
  const double allowed = were_single || recurs ? single + printed : 0;
  // A missing frame would put some time half a spacing off the line.
  if (deviation > std::max(1.001 * allowed, 0.3 * spacing)) return std::nullopt;
  return EvenTimes{spacing, 2 * deviation / steps};
}

double simplest_near(double value, double error) {
  for (int digits = 1; digits < 16; ++digits) {
    const double rounded = parse_with_pi(fmt::format("{:.{}g}", value, digits)).value_or(value);
    if (std::abs(rounded - value) <= error) return rounded;
  }
  return value;
}

}  // namespace sdgle::files
