#pragma once

#include <string_view>
#include <vector>

#include "fit/fit.hpp"

namespace sdgle {

std::vector<std::string_view> energy_units();

/// Sets kT from a temperature in kelvin, in the options' energy unit or else in kJ/mol. With a temperature of 0 it
/// only warns of a kT that looks like one.
void set_thermal_energy(FitOptions& options, double temperature);

}  // namespace sdgle
