#pragma once

#include <optional>
#include <span>
#include <vector>

#include "core/bias.hpp"
#include "core/hamiltonian.hpp"
#include "simulation/driving/driver.hpp"
#include "simulation/phase_points.hpp"

namespace sdgle {

/// What acts on 16 lanes besides the model, in the units of its Hamiltonian.
class OutsideForces {
 public:
  /// Lane k has biases[k], and later lanes the last. The space, the biases and the force must outlive this.
  OutsideForces(const Space& space, double kT, std::span<const SharedBias> biases, const Force* force = nullptr);

  [[nodiscard]] bool any() const { return springs_ || !tables_.empty() || !drivers_.empty() || force_ != nullptr; }

  /// Writes one vector for each CV. Where a bias changes, the time may only go forwards, and each lane lays its own
  /// hills.
  void evaluate(const PointLanes* x, double time, PointLanes* forces);

  /// That of the lane's changing bias, at the last evaluation.
  [[nodiscard]] float driven_energy(std::size_t lane) const { return driven_energies_[lane]; }

  /// Ends the lane's changing bias.
  void release(std::size_t lane) {
    if (lane < drivers_.size()) drivers_[lane].reset();
  }

 private:
  struct Table {
    const Hamiltonian* table;
    PointLanes lanes;  // 1 where it acts
  };

  void drive(const PointLanes* x, double time, PointLanes* forces);

  const Space* space_;
  double kT_;
  const Force* force_;
  bool springs_ = false;
  std::vector<PointLanes> centre_;
  std::vector<PointLanes> stiffness_;
  std::vector<Table> tables_;
  std::vector<std::optional<Driver>> drivers_;
  PointLanes driven_energies_ = PointLanes::Zero();
  Hamiltonian::Terms terms_;
  std::vector<PointLanes> table_x_;
  std::vector<double> points_;
  std::vector<double> values_;
};

}  // namespace sdgle
