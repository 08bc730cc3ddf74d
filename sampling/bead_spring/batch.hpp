#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "core/random.hpp"
#include "sampling/bead_spring/force_field.hpp"
#include "sampling/engine.hpp"

namespace sdgle {

/// Up to 16 chains that take their steps together, by velocity Verlet. The chain must list its `distances`.
class ChainBatch {
 public:
  ChainBatch(const Chain& chain, std::span<const WalkerTask> tasks);

  /// A zigzag chain with thermal velocities.
  static WalkerState zigzag(const Chain& chain, std::uint64_t seed);

  /// Makes run number `index` of every task, and adds what it recorded to each.
  void run(std::span<WalkerTask> tasks, std::size_t index);

  /// Puts the centre of mass at rest at the origin, as each run does first. That leaves the chain's shape alone, and
  /// far from the origin a float would lose digits.
  void remove_drift();

  [[nodiscard]] WalkerState state(std::size_t lane) const;
  [[nodiscard]] lanes::Real kinetic_energy() const;
  [[nodiscard]] lanes::Real potential_energy();

 private:
  struct Spring {
    lanes::Real stiffness;
    lanes::Real from;
    lanes::Real way;
  };

  void hold(std::span<const WalkerTask> tasks, std::size_t index);
  void update_forces(double fraction);
  void advance(std::size_t first, std::size_t end, double per_step);
  void thermostat();
  void record(std::span<WalkerTask> tasks, std::size_t frame) const;

  Chain chain_;
  ChainForceField field_;
  std::vector<lanes::Vector> positions_;
  std::vector<lanes::Vector> velocities_;
  std::vector<lanes::Vector> forces_;
  std::vector<lanes::Vector> kicks_;
  std::vector<float> noise_;
  std::vector<Spring> springs_;  // one a CV; none in a free run
  std::vector<Random> randoms_;  // one a task
};

}  // namespace sdgle
