#include "sampling/engines/atomic_variable.hpp"

#include <algorithm>
#include <numbers>

#include "core/md_units.hpp"

namespace sdgle {
namespace {

Variable variable_of_atoms(const AtomicVariable& cv) {
  constexpr double kHalfTurn = std::numbers::pi;
  const std::string angle(md_units::kAngle);
  if (cv.geometry() == Geometry::kDihedral) return {cv.name, 2 * kHalfTurn, -kHalfTurn, kHalfTurn, angle};
  if (cv.geometry() == Geometry::kAngle) return {cv.name, 0, cv.lower, std::min(cv.upper, kHalfTurn), angle};
  return {cv.name, 0, cv.lower, cv.upper, std::string(md_units::kLength)};
}

}  // namespace

std::string_view name_of(Geometry geometry) {
  if (geometry == Geometry::kDistance) return "distance";
  return geometry == Geometry::kAngle ? "angle" : "dihedral";
}

void check_atoms(std::span<const AtomicVariable> variables, std::size_t atom_count, std::string_view source) {
  if (variables.empty()) fail<UsageError>("an MD system needs at least one CV");
  for (const AtomicVariable& cv : variables) {
    if (cv.atoms.size() < 2 || cv.atoms.size() > 4) {
      fail<UsageError>("the CV '{}' has {} atoms, but needs 2, 3 or 4", cv.name, cv.atoms.size());
    }
    for (const std::size_t atom : cv.atoms) {
      if (atom < 1 || atom > atom_count) {
        fail<UsageError>("the CV '{}' names atom {}, but {} has atoms 1 to {}", cv.name, atom, source, atom_count);
      }
      if (std::ranges::count(cv.atoms, atom) > 1) fail<UsageError>("the CV '{}' names atom {} twice", cv.name, atom);
    }
  }
}

SystemInfo atomic_system(std::span<const AtomicVariable> variables, double temperature, double time_step) {
  SystemInfo system{.space = Space(variables.size()),
                    .kT = md_units::kBoltzmann * temperature,
                    .time_step = time_step,
                    .energy_unit = std::string(md_units::kEnergy),
                    .time_unit = std::string(md_units::kTime)};
  std::ranges::transform(variables, system.space.begin(), variable_of_atoms);
  return system;
}

}  // namespace sdgle
