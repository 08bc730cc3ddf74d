#include "models/model.hpp"

#include <algorithm>
#include <cmath>

#include "core/archive.hpp"
#include "core/limits.hpp"
#include "core/stored_file.hpp"
#include "models/exponentials.hpp"
#include "models/free_energy.hpp"
#include "models/inputs.hpp"
#include "models/mass.hpp"
#include "models/memory.hpp"

namespace sdgle {
namespace {

constexpr FileKind kModelFile = {"model", "SDGLEMOD", 4};

bool finite_list(const std::vector<double>& values, std::size_t size) {
  return values.size() == size && std::all_of(values.begin(), values.end(), [](double x) { return std::isfinite(x); });
}

bool finite_and_positive(double x) { return std::isfinite(x) && x > 0; }

void check_memory(const MemoryModel& memory, const Space& space) {
  const std::size_t m = space.size();
  if (memory.size == 0 || memory.size % m != 0 || memory.size / m > limits::kFeatures || memory.block == 0 ||
      memory.block > memory.size + 1 || !finite_and_positive(memory.time_unit) ||
      !finite_and_positive(memory.slowest_rate) || !finite_list(memory.offset, memory.entries(m)) ||
      !finite_list(memory.scale, memory.entries(m)) ||
      !finite_list(memory.encoder_weights, memory.size * m * memory.encoder_lags.size())) {
    fail("its memory is not consistent");
  }
  if (!memory.network.widths.empty()) check_network(memory.network, space, memory.entries(m));
}

void check_exponentials(const Exponentials& exponentials, const Space& space) {
  const std::size_t m = space.size();
  if (exponentials.size() % m != 0 || exponentials.size() / m > limits::kFeatures ||
      !finite_list(exponentials.couplings, exponentials.size() * m) ||
      !std::ranges::all_of(exponentials.rates, finite_and_positive)) {
    fail("its exponentials are not consistent");
  }
  if (!exponentials.network.widths.empty()) check_network(exponentials.network, space, 2 * exponentials.size());
}

// A checksum finds accidents; this finds a file that was written wrongly.
void check_model(const Model& model) {
  const std::size_t m = model.space.size();
  if (m == 0 || m > limits::kVariables) fail("it has {} CVs, not 1 to {}", m, limits::kVariables);
  for (const Variable& variable : model.space) {
    if (!finite_and_positive(variable.span()) || !finite_list({variable.lower, variable.upper, variable.period}, 3)) {
      fail("a CV has no range");
    }
  }
  if (!finite_and_positive(model.kT) || !finite_and_positive(model.time_step) || !std::isfinite(model.lag_range)) {
    fail("its kT or time step is not positive");
  }
  for (const SupportCell& cell : model.support) {
    if (!finite_list(cell.centre, m) || !finite_list(cell.reach, m)) fail("its record of the data is not consistent");
  }
  check_network(model.free_energy, model.space, 1);
  check_network(model.mass.network, model.space, m * (m + 1) / 2);
  if (!finite_list(model.mass.mean_factor, m * m)) fail("its mass has the wrong shape");
  for (std::size_t cv = 0; cv < m; ++cv) {
    if (!(model.mass.mean_factor[cv * m + cv] > 0)) fail("its mass is not positive");
  }
  if (model.memory.size > 0 || model.exponentials.size() == 0) check_memory(model.memory, model.space);
  if (model.memory.size == 0 && !model.memory.network.widths.empty()) fail("its memory is not consistent");
  check_exponentials(model.exponentials, model.space);
  check_cv_map(model.cv_map, m);
  if (!model.walls.empty() && model.walls.size() != m) fail("its walls are not consistent");
  if (!finite_and_positive(model.resolution()) || model.summary.statistics > Statistics::kPositions ||
      model.summary.verdict > Verdict::kMisses) {
    fail("its summary is not consistent");
  }
  const Uncertainty& uncertainty = model.uncertainty;
  const std::size_t points = uncertainty.points.size() / m;
  const auto is_change = [&](const std::vector<double>& change) { return points > 0 && finite_list(change, points); };
  if (uncertainty.joint && (uncertainty.frictions.size() != uncertainty.energies.size() || points < 2))
    fail("its uncertainty is not consistent");
  if (model.source > FreeEnergySource::kRecord || !finite_list(uncertainty.points, points * m) ||
      !finite_and_positive(1 + uncertainty.friction) || !finite_and_positive(1 + uncertainty.counted_time) ||
      !std::ranges::all_of(uncertainty.energies, is_change) || !std::ranges::all_of(uncertainty.frictions, is_change)) {
    fail("its uncertainty is not consistent");
  }
}

}  // namespace

Dynamics Model::dynamics() const {
  Field blocks = memory.size > 0 ? memory_field(memory, mass, space) : Field();
  const bool extended = exponentials.size() > 0;
  return {
      .space = space,
      .kT = kT,
      .time_step = time_step,
      .memory_size = memory.size + exponentials.size(),
      .free_energy = free_energy_field(free_energy, space, kT),
      .inverse_mass = inverse_mass_field(mass, space),
      .memory = extended ? with_exponentials(std::move(blocks), memory.size, exponentials, space) : std::move(blocks),
      .paired_memory = memory.block == 2 || memory.size == 0,
      .constant_mass = std::ranges::all_of(mass.network.weights, [](double weight) { return weight == 0; }),
      .constant_memory = !state_dependent(),
      .midpoint_bath = extended,
      .diagonal_memory = memory.size == 0,
      .walls = walls};
}

void save_model(const Model& model, const std::filesystem::path& path) {
  try {
    check_model(model);
  } catch (const Error& problem) {
    fail("{} was not written, as the model is not usable: {}", path.string(), problem.what());
  }
  std::vector<std::string> spelt_ranges(model.space.size());
  std::ranges::transform(model.space, spelt_ranges.begin(), &Variable::spelt_range);
  write_stored(path, kModelFile, pack(model, spelt_ranges));
}

Model load_model(const std::filesystem::path& path) {
  Model model;
  const StoredPayload stored = read_stored(path, kModelFile);
  const auto unpack_with = [&](auto&... later) {
    std::apply([&](auto&... first) { unpack(stored.bytes, path.string(), first..., later...); }, model.first_fields());
  };
  if (stored.version == 1) {
    unpack_with();
  } else if (stored.version == 2) {
    unpack_with(model.exponentials, model.nominal_mass, model.summary);
  } else if (stored.version == 3) {
    unpack_with(model.exponentials, model.nominal_mass, model.summary, model.source, model.uncertainty.points,
                model.uncertainty.energies, model.uncertainty.friction);
  } else {
    std::vector<std::string> spelt_ranges;
    unpack(stored.bytes, path.string(), model, spelt_ranges);
    for (std::size_t cv = 0; cv < std::min(spelt_ranges.size(), model.space.size()); ++cv)
      model.space[cv].spelt_range = spelt_ranges[cv];
  }
  try {
    check_model(model);
  } catch (const Error& problem) {
    fail("{} is damaged: {}", path.string(), problem.what());
  }
  return model;
}

bool is_model(const std::filesystem::path& path) { return is_stored(path, kModelFile); }

}  // namespace sdgle
