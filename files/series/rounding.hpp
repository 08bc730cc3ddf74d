#pragma once

#include <cstddef>
#include <optional>

#include "files/table.hpp"

namespace sdgle::files {

/// How many rows it takes to tell the rounding of printed times from a gap.
inline constexpr std::size_t kRoundingWindow = 256;

/// A straight line that times follow to within their rounding.
struct EvenTimes {
  double spacing = 0;
  double error = 0;  ///< Of the spacing.
};

/// The line, if nothing but too few printed digits or single precision keeps these times from being evenly spaced.
std::optional<EvenTimes> even_but_for_rounding(const Values& times, Run rows);

/// The number with the fewest digits that lies within `error` of `value`.
double simplest_near(double value, double error);

}  // namespace sdgle::files
