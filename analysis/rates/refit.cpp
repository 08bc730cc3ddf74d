#include <algorithm>
#include <cmath>
#include <numeric>

#include "analysis/rates.hpp"
#include "analysis/validation/doubts.hpp"
#include "core/error.hpp"
#include "core/random.hpp"
#include "fit/fit.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

// Without replacement: a block drawn twice could end up both in a fit's training data and in what it holds out.
std::vector<bool> random_half(std::size_t count, Random random) {
  std::vector<bool> chosen(count);
  std::size_t missing = (count + 1) / 2;
  for (std::size_t i = 0; i < count; ++i) {
    chosen[i] = random.below(count - i) < missing;
    missing -= chosen[i] ? 1 : 0;
  }
  return chosen;
}

template <typename Item>
std::vector<Item> random_half_of(const std::vector<Item>& items, Random random) {
  const std::vector<bool> chosen = random_half(items.size(), random);
  std::vector<Item> half;
  for (std::size_t i = 0; i < items.size(); ++i) {
    if (chosen[i]) half.push_back(items[i]);
  }
  return half;
}

FitOptions settings_of(const Model& model, double effort, std::uint64_t seed) {
  return {.kT = model.kT,
          .energy_unit = model.energy_unit,
          .time_unit = model.time_unit,
          .memory = model.state_dependent() ? MemoryKind::kStateDependent : MemoryKind::kConstant,
          .features = model.memory.size / model.space.size(),
          .lag_range = model.nominal_mass ? 0 : model.lag_range,
          .effort = effort,
          .seed = seed,
          .statistics = model.nominal_mass ? Statistics::kPositions : Statistics::kVelocities};
}

}  // namespace

Refit refits_of(const Model& model, const Trajectories& data, double effort, std::uint64_t seed) {
  require_same_system(model.space, data, "the model", "--data");
  const std::size_t frames = data.frames();
  if (model.nominal_mass && std::abs(data.dt / model.resolution() - 1) > 0.01) {
    fail<UsageError>(
        "the model was fitted to frames {:g} apart, but those of --data are {:g} apart: give the fit's --dt and "
        "--stride",
        model.resolution(), data.dt);
  }
  const double duration = static_cast<double>(frames) * data.dt;
  const auto blocks = 2 * static_cast<std::size_t>(std::min(10.0, duration / (8 * model.lag_range)));
  if (blocks < 8) {
    fail("--data lasts {:.4g}, too little to resample: that takes 32 times the model's lag range, {:.4g}", duration,
         32 * model.lag_range);
  }
  return [=, &model, &data](std::size_t index) {
    const std::vector<bool> chosen = random_half(blocks, Random(seed, index));
    Trajectories half = data.with({});
    for (std::size_t first = 0, end = 0; first < blocks; first = end + 1) {
      for (end = first; end < blocks && chosen[end];) ++end;
      for (Segment& segment : slice(data, frames * first / blocks, frames * end / blocks).segments)
        half.segments.push_back(std::move(segment));
    }
    half.measure_ranges();
    return fit(half, settings_of(model, effort, seed + index)).dynamics();
  };
}

Refit refits_of(const Model& model, const Dataset& data, double effort, std::uint64_t seed) {
  require_same_system(model.space, data.free_runs, "the model", "--data");
  return [=, &model, &data](std::size_t index) {
    Dataset half{.kT = data.kT, .energy_unit = data.energy_unit, .time_unit = data.time_unit};
    half.forces = random_half_of(data.forces, Random(seed, index));
    half.free_runs = {data.free_runs.space, data.free_runs.dt,
                      random_half_of(data.free_runs.segments, Random(seed, index))};
    half.measure_ranges();
    return fit(half, settings_of(model, effort, seed + index)).dynamics();
  };
}

}  // namespace sdgle
