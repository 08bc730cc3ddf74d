#pragma once

#include <string_view>
#include <vector>

#include "fit/fit.hpp"

namespace sdgle {

std::vector<std::string_view> energy_units();

/// Sets kT from a temperature in kelvin, in the options' energy unit or else in kJ/mol. With a temperature of 0 it
/// only warns of a kT that looks like one.
void set_thermal_energy(FitOptions& options, double temperature);

/// Takes kT from the temperature that a list of windows gives, if that is not 0, and refuses another kT, or none.
void require_thermal_energy(FitOptions& options, double listed_temperature);

}  // namespace sdgle
