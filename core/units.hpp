#pragma once

#include <string>
#include <string_view>
#include <vector>

/// The units that files and options name, in any usual spelling: "kJ/mol", "kCal mol\S-1\N", "k_B T", "µs", "Å".
namespace sdgle {

enum class Dimension { kUnknown, kTime, kLength, kAngle, kEnergy, kForce };

Dimension dimension_of(std::string_view unit);

/// The spelling that sdgle prints; the text itself if it is no known unit.
std::string usual_spelling(std::string_view unit);

/// What takes a number from one unit to another. It is 0 unless both are known and of one dimension, and between kT
/// and any other energy.
double conversion_factor(std::string_view from, std::string_view to);

/// The unit in which this kT is that of 240 to 400 K, or empty.
std::string likely_energy_unit(double kT);

/// The unit of a fit's energies.
struct EnergyScale {
  double kT = 0;
  std::string unit;  ///< Empty where kT was given as a bare number.

  /// What takes energies to this scale; 1 for those of no declared unit. Whatever had to be assumed about `what` is
  /// added to `doubts`.
  [[nodiscard]] double factor_from(std::string_view declared, std::string_view what,
                                   std::vector<std::string>& doubts) const;
};

}  // namespace sdgle
