#pragma once

/// @file
/// From trajectories or a dataset to a model (docs/method.md).
///
///     FitOptions           Only kT is needed, and its unit becomes the model's [E]. Times are in the data's [t].
///     set_thermal_energy   kT from a temperature in kelvin.
///     EnergyGrid           A free energy from another program, in [E].
///     fit                  The model's `summary` says how far to trust it.

#include "files/energy_grid.hpp"
#include "fit/fit.hpp"
#include "fit/thermal_energy.hpp"
