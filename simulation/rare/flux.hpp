#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include <Eigen/Core>

#include "simulation/measure/kinetics.hpp"
#include "simulation/rare/shooting.hpp"

namespace sdgle::rare {

/// What a shot adds to the number of its kind of stretch per step. A stretch is hit in proportion to its sum of w, so
/// this is exact for any w.
double frequency_of(const Shot& shot, const Aim& aim);

/// Sums over shots, all in one scale. Matrices are (from, to), over the ends.
struct Flux {
  explicit Flux(std::size_t ends = 0);

  void add(const Shot& shot, const Aim& aim, double step);
  Flux& operator+=(const Flux& other);

  double time = 0;         ///< That was simulated.
  Eigen::VectorXd held;    ///< Time that belongs to each end.
  Eigen::VectorXd inside;  ///< Frames inside it.
  Eigen::MatrixXd transitions;
  Eigen::MatrixXd path_time;
  Eigen::MatrixXd paths;    ///< How many were sampled.
  Eigen::MatrixXd largest;  ///< The most that one of them added to the transitions.
};

/// For each end and each state: the chance that a run from there comes to that state before any other.
Eigen::MatrixXd destinations(const Flux& flux, std::size_t states);

/// The same sums for the states alone.
Flux between_states(const Flux& flux, std::size_t states);

/// From such sums, with every other state taken for a trap.
double passage_time(const Flux& flux, Eigen::Index from, Eigen::Index to);

/// The kinetics of the states alone, with intervals by the jackknife over independent blocks. A run is taken to forget
/// its past in a trap. So it is, for a first-passage time, in any third state. `ceilings` bounds the transitions per
/// time of each state, and serves where no path was found. `every` is the time between frames.
Kinetics kinetics_of(std::span<const Flux> blocks, const std::vector<double>& ceilings, double every);

}  // namespace sdgle::rare
