#include <algorithm>
#include <cmath>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "analysis/exporting/formats.hpp"
#include "analysis/report/text.hpp"
#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "core/text.hpp"
#include "files/names.hpp"
#include "fit/thermal_energy.hpp"

namespace sdgle {
namespace {

// A fitted mass is never exactly constant. This much is the noise of a modest trajectory.
constexpr double kMostMassSpread = 0.02;

// kT / ⟨v²⟩ at equilibrium.
double mean_mass(const Model& model, const Dynamics& dynamics) {
  const Grid grid(model.space, {});
  double total = 0;
  double mean = 0;
  double square = 0;
  for (std::size_t index = 0; index < grid.size(); ++index) {
    const LocalProperties at = properties_at(dynamics, grid.point(index));
    const double weight = std::exp(-at.free_energy / model.kT);
    total += weight;
    mean += weight / at.mass[0];
    square += weight / (at.mass[0] * at.mass[0]);
  }
  const double spread = std::sqrt(std::max(0.0, square * total / (mean * mean) - 1));
  if (!(spread <= kMostMassSpread)) {
    fail("fix gle has a constant mass, but this model's varies by {:.1f} % (rms at equilibrium), beyond {:.0f} %",
         100 * spread, 100 * kMostMassSpread);
  }
  return total / mean;
}

// A style serves if its unit of time is the model's, which A is in.
std::string in_physical_units(const Model& model, double mass) {
  const std::string time = lower_case(model.time_unit);
  if (model.energy_unit.empty() || (time != "ps" && time != "fs") ||
      std::ranges::count(energy_units(), model.energy_unit) == 0)
    return "\nIn any other style, convert the mass and the temperature";
  const auto per_kelvin = [](const std::string& unit) {
    FitOptions options{.energy_unit = unit};
    set_thermal_energy(options, 1);
    return options.kT;
  };
  const double kelvin = model.kT / per_kelvin(model.energy_unit);
  const double length = files::unit_factor(model.space[0].unit, "A");
  const double angstroms = length > 0 ? length : 1;
  // 1 kJ/mol is 100 g/mol Å² / ps².
  const double grams =
      100 * mass / model.kT * kelvin * per_kelvin("kJ/mol") * std::pow(files::unit_factor(time, "ps") / angstroms, 2);
  return fmt::format(
      "\nWith units {}, where a unit of {} is {:g} Å, the particle has {:.9g} g/mol and the temperature is {:.6g} K",
      time == "ps" ? "metal" : "real", printable(model.space[0].name), angstroms, grams, kelvin);
}

}  // namespace

// fix gle steps the mass-scaled (p, s) by d(p, s) = −A (p, s) dt + noise, so A = [[0, h], [−hᵀ, −Γ]] with h = H / √M.
Exported as_lammps_gle(const Model& model) {
  if (model.space.size() != 1) fail("fix gle acts on one coordinate, but this model has {} CVs", model.space.size());
  if (model.state_dependent()) {
    fail("fix gle has a constant memory, but this model's depends on the state: fit with --memory constant");
  }
  const Dynamics dynamics = model.dynamics();
  const double mass = mean_mass(model, dynamics);
  const auto [coupling, drift] = memory_at(dynamics, std::vector{model.space[0].lower});
  const Eigen::Index size = drift.rows();
  RowMajorMatrix a(1 + size, 1 + size);
  a << 0, coupling / std::sqrt(mass), -coupling.transpose() / std::sqrt(mass), -drift;
  // LAMMPS takes the numbers in turn, whatever the lines, but cuts a line after 1,023 characters.
  constexpr Eigen::Index kLongestRow = 40;
  std::string text;
  for (Eigen::Index row = 0; row <= size; ++row) {
    text += fmt::format("{}\n", fmt::join(std::span(&a(row, 0), a.cols()), a.cols() <= kLongestRow ? " " : "\n"));
  }
  return {text, fmt::format("A in 1/{}, for a particle of {}mass {:.9g} at kT = {:.9g}; U is not in it.\n"
                            "In LAMMPS, with units lj: fix ID GROUP gle {} {:.9g} {:.9g} SEED FILE{}",
                            model.time_unit.empty() ? "time" : model.time_unit, model.nominal_mass ? "nominal " : "",
                            mass, model.kT, size, model.kT, model.kT, in_physical_units(model, mass))};
}

}  // namespace sdgle
