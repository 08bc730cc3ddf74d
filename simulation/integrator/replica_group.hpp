#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "core/hamiltonian.hpp"
#include "core/random.hpp"
#include "core/trajectories.hpp"
#include "simulation/integrator/bath.hpp"

namespace sdgle {

/// What all replicas share. The Hamiltonian's unit of time is the step.
struct Integrator {
  Integrator(const Dynamics& dynamics, double time_step) : Integrator({&dynamics, 1}, time_step, nullptr) {}

  /// Lane k follows models[k % size]; `like` is that of Hamiltonian.
  Integrator(std::span<const Dynamics> models, double time_step, const Hamiltonian* like)
      : space(models[0].space),
        step(time_step),
        hamiltonian(models[0], time_step, like),
        bath(models.size() == 1 ? make_bath(models[0], time_step) : make_diagonal_bath(models, time_step)) {
    if (models.size() > 1) hamiltonian.set_masses(models);
  }

  Space space;
  double step;
  Hamiltonian hamiltonian;
  std::unique_ptr<const Bath> bath;
};

/// Up to 16 replicas that are stepped together.
class ReplicaGroup {
 public:
  /// `starts` has m numbers for each replica. Momenta and memory are drawn from equilibrium.
  ReplicaGroup(const Integrator& integrator, std::span<const double> starts, Random random);

  [[nodiscard]] std::size_t size() const { return count_; }

  /// The first half of a generalised leapfrog step of F(q, p), the bath, then the second half.
  void step();

  /// Writes the present state into one frame of each replica's piece.
  void record(std::span<Segment> pieces, std::size_t frame) const;

  /// Throws if a replica has a kinetic energy that equilibrium never gives.
  void require_stable() const;

 private:
  const float* draw_normals(std::size_t count);
  void exchange_with_bath();
  void copy_momenta_from_bath();

  const Integrator& integrator_;
  std::size_t m_;
  std::size_t count_;
  bool in_vectors_;
  std::size_t normals_per_step_;  // of all lanes
  Random random_;
  Hamiltonian::Terms terms_;  // at x_, between steps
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
