#include "fit/thermal_energy.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/error.hpp"
#include "core/md_units.hpp"
#include "core/progress.hpp"

namespace sdgle {
namespace {

struct EnergyUnit {
  std::string_view name;
  double in_kilojoules_per_mole;
};

constexpr std::array kEnergyUnits = {EnergyUnit{md_units::kEnergy, 1}, EnergyUnit{"kcal/mol", 4.184},
                                     EnergyUnit{"eV", 96.48533212}, EnergyUnit{"hartree", 2625.499639}};

}  // namespace

std::vector<std::string_view> energy_units() {
  std::vector<std::string_view> names(kEnergyUnits.size());
  std::ranges::transform(kEnergyUnits, names.begin(), &EnergyUnit::name);
  return names;
}

void set_thermal_energy(FitOptions& options, double temperature) {
  if (temperature == 0) {
    if (options.kT >= 200 && options.kT <= 500) {
      warn(fmt::format("--kT {} is taken as an energy; if it is in kelvin, give --temperature", options.kT));
    }
    return;
  }
  if (options.kT > 0) fail<UsageError>("give --kT or --temperature, not both");
  if (options.energy_unit.empty()) options.energy_unit = md_units::kEnergy;
  for (const EnergyUnit& unit : kEnergyUnits) {
    if (unit.name != options.energy_unit) continue;
    options.kT = md_units::kBoltzmann * temperature / unit.in_kilojoules_per_mole;
    return;
  }
  fail<UsageError>("'{}' is no energy unit; choose from {}", options.energy_unit, fmt::join(energy_units(), ", "));
}

void require_thermal_energy(FitOptions& options, double listed_temperature) {
  if (listed_temperature > 0 && options.kT == 0) set_thermal_energy(options, listed_temperature);
  if (options.kT == 0) fail<UsageError>("kT is not known: give --kT X, or --temperature K");
  if (listed_temperature == 0 || options.energy_unit.empty()) return;
  FitOptions listed{.energy_unit = options.energy_unit};
  set_thermal_energy(listed, listed_temperature);
  if (std::abs(options.kT / listed.kT - 1) < 0.005) return;
  fail<UsageError>("the windows are listed at {:g} K, where kT is {:.4g} {}, not {:.4g}", listed_temperature, listed.kT,
                   listed.energy_unit, options.kT);
}

}  // namespace sdgle
