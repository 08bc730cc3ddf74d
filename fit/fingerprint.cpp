#include "fit/fingerprint.hpp"

#include <string_view>

#include "core/archive.hpp"

namespace sdgle {
namespace {

// Counts the releases whose stages differ, in their names or in what they hold.
constexpr std::uint32_t kMethod = 3;

template <typename Number>
std::uint64_t hash_of(const std::vector<Number>& values) {
  return std::hash<std::string_view>()({reinterpret_cast<const char*>(values.data()), values.size() * sizeof(Number)});
}

// A bias may be any function, so it is known by its values along its run.
std::uint64_t hash_of_bias(const Space& space, const Segment& run) {
  constexpr std::size_t kPoints = 256;
  std::vector<double> points;
  for (std::size_t frame = 0; frame < run.frames; frame += 1 + run.frames / kPoints) {
    for (std::size_t cv = 0; cv < space.size(); ++cv) points.push_back(run.q(cv)[frame]);
  }
  return hash_of(run.bias->energies(space, points)) ^ hash_of(run.bias->printed.values) ^ hash_of(run.felt);
}

}  // namespace

std::uint64_t fingerprint_of(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& o) {
  std::vector<std::uint64_t> hashes{hash_of(o.free_energy.points), hash_of(o.free_energy.values)};
  for (const Segment& run : data.segments) {
    hashes.insert(hashes.end(),
                  {hash_of(run.positions), hash_of(run.velocities), run.bias ? hash_of_bias(data.space, run) : 0});
  }
  return std::hash<std::string>()(pack(hashes, data.space, data.dt, std::vector(forces.begin(), forces.end()),
                                       o.reuse != nullptr ? *o.reuse : Model{}, o.kT, o.energy_unit, o.time_unit,
                                       o.memory, o.loss, o.features, o.anchors, o.steps, o.lag_range, o.refinements,
                                       o.effort, o.seed, o.encoder_history, o.covariance_weight, o.statistics,
                                       o.stop_at, o.free_energy.unit, o.has_unknown_bias, o.instrument));
}

Checkpoint checkpoint_for(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& options) {
  const std::uint64_t fingerprint = options.checkpoint.empty() ? 0 : fingerprint_of(data, forces, options);
  return {options.checkpoint, fingerprint, options.checkpoint_interval, kMethod};
}

}  // namespace sdgle
