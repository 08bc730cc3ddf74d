#pragma once

#include <memory>
#include <span>
#include <string>
#include <vector>

#include "core/dynamics.hpp"

namespace sdgle {

class Driver;
struct Driving;
class Hamiltonian;

/// A potential that is known at some points: a grid, or what an engine printed along a run.
struct SampledPotential {
  std::vector<double> points;  ///< m numbers each.
  std::vector<double> values;
  std::string unit;  ///< Of the values, where a file declares it. Empty for the unit that kT is given in.
};

/// ½ Σ k (q − centre)².
struct Spring {
  std::vector<double> centre;     ///< Empty for no spring.
  std::vector<double> stiffness;  ///< k, one for each CV; 0 leaves a CV free.

  [[nodiscard]] double energy(const Space& space, std::span<const double> point) const;

  /// Adds its gradient at one point.
  void add_gradient(const Space& space, std::span<const double> point, std::span<double> gradient) const;
};

/// What an engine printed of a bias along its runs. It is data, and no potential until one is learnt from it.
struct PrintedBias {
  std::string name;           ///< For messages.
  SampledPotential samples;   ///< At evenly spaced frames of each run in turn.
  std::vector<double> times;  ///< Of each sample, from the start of its run in the file, as --skip counts.
};

/// What acted on a run besides U: the sum of up to four parts. They are a Spring, a tabulated potential, a PrintedBias,
/// which settle_biases() turns into one of those two, and what changed in time. The functions leave out the last.
struct Bias {
  std::string name;                          ///< For messages.
  std::vector<double> centre;                ///< As in Spring.
  std::vector<double> stiffness;             ///< As in Spring.
  Field potential;                           ///< V, then ∇V; empty for none. Give it through set_potential().
  std::shared_ptr<const Hamiltonian> table;  ///< Of `potential`, at kT = 1.
  SampledPotential printed;                  ///< The samples of a PrintedBias,
  std::vector<double> printed_times;         ///< and their times.
  std::shared_ptr<const Driving> driving;    ///< What changed in time, as the files have it; null for nothing.
  std::shared_ptr<const Driver> driver;      ///< The same at the run's first frame, from settle_biases().
  bool is_force = false;                     ///< Whether `potential` is only that of a constant force on the one CV,
  double force = 0;                          ///< of this size.

  [[nodiscard]] Spring spring() const { return {centre, stiffness}; }
  [[nodiscard]] PrintedBias printed_part() const { return {name, printed, printed_times}; }

  /// Whether a spring holds the run, with or without other parts.
  [[nodiscard]] bool has_spring() const { return !centre.empty(); }

  /// Whether there is a spring, and no tabulated potential.
  [[nodiscard]] bool is_spring() const { return has_spring() && !potential; }

  /// Whether no printed part is left to learn, so that V is whole.
  [[nodiscard]] bool is_known() const { return printed.values.empty(); }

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
