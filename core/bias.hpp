#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/dynamics.hpp"

namespace sdgle {

class Hamiltonian;

/// A potential that is known at some points: a grid, or what an engine printed along a run.
struct SampledPotential {
  std::vector<double> points;  ///< m numbers each.
  std::vector<double> values;  ///< In the unit of kT.
};

/// A static potential V(q) that acts on a run besides U: a spring, any other function, or both.
struct Bias {
  std::string name;                          ///< For messages.
  std::vector<double> centre;                ///< Of ½ Σ k (q − centre)²; empty for no spring.
  std::vector<double> stiffness;             ///< k, one for each CV; 0 leaves a CV free.
  Field potential;                           ///< V, then ∇V; empty for none. Give it through set_potential().
  std::shared_ptr<const Hamiltonian> table;  ///< Of `potential`, at kT = 1.
  /// V at evenly spaced frames of each run in turn, from which a fit learns the rest. Empty once it has.
  SampledPotential printed;
  std::vector<double> printed_times;  ///< Of each value, from the start of its run.

  [[nodiscard]] bool is_spring() const { return !centre.empty() && !potential; }

  /// `space` is the range over which it is tabulated.
  void set_potential(const Space& space, Field field);

  /// Adds ∇V at one point.
  void add_gradient(const Space& space, std::span<const double> point, std::span<double> gradient) const;

  /// V at points of m numbers each.
  [[nodiscard]] std::vector<double> energies(const Space& space, std::span<const double> points) const;
};

/// Null for a run on which nothing acts.
using SharedBias = std::shared_ptr<const Bias>;

}  // namespace sdgle
