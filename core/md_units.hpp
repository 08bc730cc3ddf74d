#pragma once

#include <numbers>
#include <string_view>

/// The units of an atomistic system: nm, rad, ps, kJ/mol and K. They are OpenMM's own. GROMACS differs only in
/// reading and printing angles in degrees, though its force constants are per rad².
namespace sdgle::md_units {

inline constexpr std::string_view kEnergy = "kJ/mol";
inline constexpr std::string_view kTime = "ps";
inline constexpr std::string_view kLength = "nm";
inline constexpr std::string_view kAngle = "rad";

inline constexpr double kBoltzmann = 8.314462618e-3;  ///< kJ/mol/K
inline constexpr double kDegreesPerRadian = 180 / std::numbers::pi;

}  // namespace sdgle::md_units
