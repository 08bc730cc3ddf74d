#include "fit/thermal_energy.hpp"

#include <cmath>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/error.hpp"
#include "core/md_units.hpp"
#include "core/progress.hpp"
#include "core/units.hpp"

namespace sdgle {

std::vector<std::string_view> energy_units() { return {md_units::kEnergy, "kcal/mol", "eV", "hartree", "pN nm"}; }

void set_thermal_energy(FitOptions& options, double temperature) {
  if (temperature == 0) {
    if (options.kT >= 200 && options.kT <= 500) {
      warn(fmt::format("--kT {} is taken as an energy; if it is in kelvin, give --temperature", options.kT));
    }
    return;
  }
  if (options.kT > 0) fail<UsageError>("give --kT or --temperature, not both");
  if (options.energy_unit.empty()) options.energy_unit = md_units::kEnergy;
  const double factor = conversion_factor(md_units::kEnergy, options.energy_unit);
  if (factor == 0)
    fail<UsageError>("'{}' is no energy unit; choose from {}", options.energy_unit, fmt::join(energy_units(), ", "));
  options.kT = md_units::kBoltzmann * temperature * factor;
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
