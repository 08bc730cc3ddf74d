#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "core/hamiltonian.hpp"
#include "core/random.hpp"
#include "core/trajectories.hpp"
#include "simulation/integrator/bath.hpp"
#include "simulation/integrator/outside_forces.hpp"

namespace sdgle {

/// What all replicas share. The Hamiltonian's unit of time is the step.
struct Integrator {
  Integrator(const Dynamics& dynamics, double time_step) : Integrator({&dynamics, 1}, time_step, nullptr) {}

  /// Lane k follows models[k % size]; `like` is that of Hamiltonian.
  Integrator(std::span<const Dynamics> models, double time_step, const Hamiltonian* like)
      : space(models[0].space),
        walls(models[0].walls),
        step(time_step),
        kT(models[0].kT),
        memory_size(models[0].memory_size),
        hamiltonian(models[0], time_step, like),
        bath(models.size() == 1 ? make_bath(models[0], time_step) : make_diagonal_bath(models, time_step)) {
    if (models.size() > 1) hamiltonian.set_masses(models);
  }

  Space space;
  std::vector<std::array<bool, 2>> walls;
  double step;
  double kT;
  std::size_t memory_size;
  Hamiltonian hamiltonian;
  std::unique_ptr<const Bath> bath;
};

/// Up to 16 replicas that are stepped together.
class ReplicaGroup {
 public:
  /// `starts` has m numbers for each replica. Momenta and memory are drawn from equilibrium. The biases and the
  /// force are those of OutsideForces.
  ReplicaGroup(const Integrator& integrator, std::span<const double> starts, Random random,
               std::span<const SharedBias> biases = {}, const Force* force = nullptr);

  [[nodiscard]] std::size_t size() const { return count_; }

  /// The first half of a generalised leapfrog step of F(q, p), the bath, then the second half.
  void step();

  /// Writes the present state into one frame of each replica's piece, and what it feels if the pieces have room for it.
  void record(std::span<Segment> pieces, std::size_t frame) const;

  /// As in OutsideForces.
  void release(std::size_t lane) { outside_.release(lane); }

  /// A vector of lanes for each CV, in the Hamiltonian's units.
  [[nodiscard]] const PointLanes* positions() const { return x_.data(); }
  [[nodiscard]] PointLanes kinetic_energies() const;  ///< In kT.

  /// Copies a lane's state into entry `index` of `points`, which has room for it.
  void get(std::size_t lane, PhasePoints& points, std::size_t index) const;

  /// Gives `count` lanes from `first_lane` on the entries from `first` on, which are taken in turn. Where `points` has
  /// no momenta and no memory, they are drawn from equilibrium.
  void set(std::size_t first_lane, std::size_t count, const PhasePoints& points, std::size_t first);

  /// Throws if a replica has a kinetic energy that equilibrium never gives.
  void require_stable() const;

 private:
  const float* draw_normals(std::size_t count);
  void exchange_with_bath();
  void copy_momenta_from_bath();
  void evaluate_forces();
  void reflect_at_walls();
  [[nodiscard]] std::size_t slot(std::size_t lane, std::size_t number) const;
  [[nodiscard]] double momentum_unit(std::size_t cv) const;

  const Integrator& integrator_;
  std::size_t m_;
  std::size_t count_;
  bool in_vectors_;
  std::size_t normals_per_step_;  // of all lanes
  Random random_;
  Hamiltonian::Terms terms_;  // at x_, between steps
  OutsideForces outside_;
  std::size_t steps_ = 0;
  std::vector<PointLanes> pull_;  // from outside, at x_
  std::vector<PointLanes> x_;
  std::vector<PointLanes> p_;
  std::vector<PointLanes> guess_;
  std::vector<PointLanes> change_;
  std::vector<float> bath_state_;
  std::vector<float> next_bath_state_;
  std::vector<float> normals_;
  std::size_t normals_drawn_ = 0;
  std::size_t normals_used_ = 0;
};

}  // namespace sdgle
