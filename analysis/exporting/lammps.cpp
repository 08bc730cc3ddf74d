#include <cmath>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "analysis/exporting/formats.hpp"
#include "core/error.hpp"
#include "core/linear_algebra.hpp"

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
  std::string text;
  for (Eigen::Index row = 0; row <= size; ++row) {
    text += fmt::format("{}\n", fmt::join(std::span(&a(row, 0), a.cols()), " "));
  }
  return {text, fmt::format("A in 1/{}, for a particle of {}mass {:.9g} at kT = {:.9g}; U is not in it.\n"
                            "In LAMMPS: fix ID GROUP gle {} TEMPERATURE TEMPERATURE SEED FILE",
                            model.time_unit.empty() ? "time" : model.time_unit, model.nominal_mass ? "nominal " : "",
                            mass, model.kT, size)};
}

}  // namespace sdgle
