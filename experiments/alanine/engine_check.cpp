#include "experiments/alanine/engine_check.hpp"

#include <array>
#include <cmath>

#include <sdgle/core.hpp>

namespace sdgle {
namespace {

constexpr double kCheckStiffness = 500;  // kJ/mol/rad²
constexpr std::size_t kCheckBlocks = 12;

struct ForceEstimate {
  double mean = 0;
  double error = 0;
};

// Moves a new walker to the centre in 1 ps, lets it settle for 1 ps, and holds it there.
Segment hold_at(const Engine& engine, const std::vector<double>& centre, double time, Random random) {
  const SystemInfo system = engine.info();
  const auto steps = [&](double duration) { return static_cast<std::size_t>(std::ceil(duration / system.time_step)); };
  WalkerState state = engine.start(random.bits());
  const Segment start = engine.run(state, {1, 2, random.bits()});
  Restraint restraint{centre, centre, {kCheckStiffness, kCheckStiffness}};
  for (std::size_t cv = 0; cv < 2; ++cv) restraint.from[cv] += system.space[cv].difference(start.q(cv)[0], centre[cv]);
  engine.run(state, {1, steps(1), random.bits(), restraint});
  restraint.from = centre;
  engine.run(state, {1, steps(1), random.bits(), restraint});
  return engine.run(state, {kCheckBlocks * steps(time / kCheckBlocks / 2), 2, random.bits(), restraint});
}

// k (⟨q⟩ − centre), with its standard error from block means.
ForceEstimate block_force(std::span<const float> series, const Variable& variable, double centre) {
  const std::size_t length = series.size() / kCheckBlocks;
  double sum = 0;
  double squares = 0;
  for (std::size_t block = 0; block < kCheckBlocks; ++block) {
    double force = 0;
    for (const float q : series.subspan(block * length, length)) force += variable.difference(q, centre);
    force *= kCheckStiffness / static_cast<double>(length);
    sum += force / kCheckBlocks;
    squares += force * force / kCheckBlocks;
  }
  return {sum, std::sqrt((squares - sum * sum) / (kCheckBlocks - 1))};
}

}  // namespace

void compare_mean_forces(const Engine& gromacs, const Engine& openmm, double time, std::uint64_t seed) {
  const std::array<std::vector<double>, 3> centres = {{{-0.7, -0.3}, {-1.4, 1.9}, {-3.1, -2.9}}};
  std::vector<Segment> held(2 * centres.size());
  parallel_for(held.size(), [&](std::size_t i) {
    held[i] = hold_at(i % 2 == 0 ? gromacs : openmm, centres[i / 2], time, Random(seed, i));
  });
  const Space space = gromacs.info().space;
  fmt::print("Mean force in kJ/mol/rad, from {} ps each\n{:>12} {:>4} {:>14} {:>14} {:>12}\n", time, "centre", "CV",
             "GROMACS", "OpenMM", "errors apart");
  for (std::size_t point = 0; point < centres.size(); ++point) {
    for (std::size_t cv = 0; cv < 2; ++cv) {
      const ForceEstimate a = block_force(held[2 * point].q(cv), space[cv], centres[point][cv]);
      const ForceEstimate b = block_force(held[2 * point + 1].q(cv), space[cv], centres[point][cv]);
      fmt::print("{:6.1f},{:5.1f} {:>4} {:8.1f} ± {:3.1f} {:8.1f} ± {:3.1f} {:12.1f}\n", centres[point][0],
                 centres[point][1], space[cv].name, a.mean, a.error, b.mean, b.error,
                 std::abs(a.mean - b.mean) / std::hypot(a.error, b.error));
    }
  }
}

}  // namespace sdgle
