#include "sampling/bead_spring/batch.hpp"

#include <algorithm>
#include <cmath>

#include <Eigen/Core>

#include "core/archive.hpp"

namespace sdgle {
namespace {

// The thermostat's exact Ornstein-Uhlenbeck step spans this many MD steps, which makes its random numbers cheap.
constexpr std::size_t kThermostatStride = 100;

}  // namespace

// A state is x, y, z of every bead, then the velocities likewise.
ChainBatch::ChainBatch(const Chain& chain, std::span<const WalkerTask> tasks)
    : chain_(chain),
      field_(chain),
      positions_(chain.beads),
      velocities_(chain.beads),
      forces_(chain.beads),
      kicks_(chain.beads),
      noise_(3 * chain.beads) {
  std::vector<float> numbers;
  for (std::size_t lane = 0; lane < lanes::kCount; ++lane) {
    // Spare lanes repeat the last chain.
    if (lane < tasks.size()) unpack(tasks[lane].state, "a walker's state", numbers);
    if (numbers.size() != 6 * chain.beads) fail("a walker's state is not that of a chain of {} beads", chain.beads);
    for (std::size_t bead = 0; bead < chain.beads; ++bead) {
      positions_[bead].read_lane(lane, &numbers[3 * bead]);
      velocities_[bead].read_lane(lane, &numbers[3 * (chain.beads + bead)]);
    }
  }
}

WalkerState ChainBatch::state(std::size_t lane) const {
  std::vector<float> numbers(6 * chain_.beads);
  for (std::size_t bead = 0; bead < chain_.beads; ++bead) {
    positions_[bead].write_lane(lane, &numbers[3 * bead]);
    velocities_[bead].write_lane(lane, &numbers[3 * (chain_.beads + bead)]);
  }
  return pack(numbers);
}

WalkerState ChainBatch::zigzag(const Chain& chain, std::uint64_t seed) {
  std::vector<float> numbers(6 * chain.beads);
  for (std::size_t bead = 1; bead < chain.beads; ++bead) {
    // Bonds at three quarters of their greatest length, and angles of 120°.
    const double length = 0.75 * chain.bonds[(bead - 1) % chain.bonds.size()].length;
    numbers[3 * bead] = numbers[3 * bead - 3] + static_cast<float>(length * std::sqrt(0.75));
    numbers[3 * bead + 1] = numbers[3 * bead - 2] + static_cast<float>(length * (bead % 2 == 0 ? -0.5 : 0.5));
  }
  Random random(seed);
  for (std::size_t i = 3 * chain.beads; i < numbers.size(); ++i) {
    numbers[i] = static_cast<float>(std::sqrt(chain.kT / chain.mass) * random.normal());
  }
  return pack(numbers);
}

lanes::Real ChainBatch::kinetic_energy() const {
  lanes::Real sum{};
  for (const lanes::Vector& velocity : velocities_) sum += dot(velocity, velocity);
  return sum * static_cast<float>(0.5 * chain_.mass);
}

lanes::Real ChainBatch::potential_energy() {
  const ChainEnergy energy = field_.energy_and_forces(positions_, forces_);
  return energy.pair + energy.bond + energy.angle + energy.dihedral;
}

void ChainBatch::remove_drift() {
  for (std::vector<lanes::Vector>* vectors : {&positions_, &velocities_}) {
    lanes::Vector mean;
    for (const lanes::Vector& vector : *vectors) mean += vector * lanes::splat(1.0 / chain_.beads);
    for (lanes::Vector& vector : *vectors) vector -= mean;
  }
}

void ChainBatch::hold(std::span<const WalkerTask> tasks, std::size_t index) {
  springs_.assign(tasks[0].runs[index].restraint.stiffness.size(), Spring{});
  randoms_.clear();
  for (std::size_t lane = 0; lane < tasks.size(); ++lane) {
    const Run& run = tasks[lane].runs[index];
    randoms_.emplace_back(run.seed);
    for (std::size_t cv = 0; cv < springs_.size(); ++cv) {
      springs_[cv].stiffness[lane] = static_cast<float>(run.restraint.stiffness[cv]);
      springs_[cv].from[lane] = static_cast<float>(run.restraint.from[cv]);
      springs_[cv].way[lane] = static_cast<float>(run.restraint.to[cv] - run.restraint.from[cv]);
    }
  }
}

void ChainBatch::update_forces(double fraction) {
  field_.forces(positions_, forces_);
  for (std::size_t cv = 0; cv < springs_.size(); ++cv) {
    const auto [first, second] = chain_.distances[cv];
    const Spring& spring = springs_[cv];
    const lanes::Vector apart = positions_[first] - positions_[second];
    const lanes::Real centre = spring.from + static_cast<float>(fraction) * spring.way;
    const lanes::Vector force = apart * (spring.stiffness * (centre * lanes::inverse_root(dot(apart, apart)) - 1.0F));
    forces_[first] += force;
    forces_[second] -= force;
  }
}

// Velocity Verlet, with the half kicks between two steps joined.
void ChainBatch::advance(std::size_t first, std::size_t end, double per_step) {
  const auto numbers = [](std::vector<lanes::Vector>& vectors) {
    return Eigen::ArrayXf::Map(reinterpret_cast<float*>(vectors.data()), 3 * lanes::kCount * vectors.size());
  };
  const auto half_kick = static_cast<float>(0.5 * chain_.time_step / chain_.mass);
  for (std::size_t step = first; step < end; ++step) {
    numbers(velocities_) += (step == first ? half_kick : 2 * half_kick) * numbers(forces_);
    numbers(positions_) += static_cast<float>(chain_.time_step) * numbers(velocities_);
    update_forces(static_cast<double>(step + 1) * per_step);
  }
  numbers(velocities_) += half_kick * numbers(forces_);
}

void ChainBatch::thermostat() {
  for (std::size_t lane = 0; lane < randoms_.size(); ++lane) {
    randoms_[lane].fill_normal(noise_);
    for (std::size_t bead = 0; bead < chain_.beads; ++bead) kicks_[bead].read_lane(lane, &noise_[3 * bead]);
  }
  const double kept = std::exp(-chain_.friction * chain_.time_step * kThermostatStride);
  const double fresh = std::sqrt((1 - kept * kept) * chain_.kT / chain_.mass);
  for (std::size_t bead = 0; bead < chain_.beads; ++bead) {
    velocities_[bead] = velocities_[bead] * lanes::splat(kept) + kicks_[bead] * lanes::splat(fresh);
  }
}

void ChainBatch::record(std::span<WalkerTask> tasks, std::size_t frame) const {
  for (std::size_t cv = 0; cv < chain_.distances.size(); ++cv) {
    const auto [first, second] = chain_.distances[cv];
    const lanes::Vector apart = positions_[first] - positions_[second];
    const lanes::Real square = dot(apart, apart);
    const lanes::Real inverse = lanes::inverse_root(square);
    const lanes::Real q = square * inverse;
    const lanes::Real v = dot(apart, velocities_[first] - velocities_[second]) * inverse;
    for (std::size_t lane = 0; lane < tasks.size(); ++lane) {
      tasks[lane].recorded.back().q(cv)[frame] = q[lane];
      tasks[lane].recorded.back().v(cv)[frame] = v[lane];
    }
  }
}

void ChainBatch::run(std::span<WalkerTask> tasks, std::size_t index) {
  const Run& shape = tasks[0].runs[index];
  for (WalkerTask& task : tasks) task.recorded.emplace_back(chain_.distances.size(), shape.frames);
  hold(tasks, index);
  remove_drift();
  update_forces(0);
  const double per_step = 1.0 / static_cast<double>(std::max<std::size_t>(shape.steps(), 1));
  for (std::size_t frame = 0, done = 0; frame < shape.frames; ++frame) {
    record(tasks, frame);
    for (const std::size_t end = done + shape.stride; done < end;) {
      if (shape.restrained() && done % kThermostatStride == 0) thermostat();
      const std::size_t until = std::min(end, (done / kThermostatStride + 1) * kThermostatStride);
      advance(done, until, per_step);
      done = until;
    }
  }
}

}  // namespace sdgle
