#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include <Eigen/Core>

#include "core/trajectories.hpp"

namespace sdgle::slow {

/// Positions alone, which take half the memory of Trajectories.
struct Coordinates {
  std::size_t size = 0;
  std::vector<std::size_t> lengths;  ///< Of the runs.
  std::vector<float> values;         ///< [coordinate · frames + frame]

  [[nodiscard]] std::size_t frames() const { return values.size() / size; }
  [[nodiscard]] const float* series(std::size_t coordinate) const { return &values[coordinate * frames()]; }
};

/// A reversible Markov chain between small cells of the first few coordinates.
struct MarkovChain {
  MarkovChain(const Coordinates& coordinates, std::size_t dimensions, std::size_t lag, std::uint64_t seed);

  std::vector<std::int32_t> cells;  ///< Of each frame.
  Eigen::VectorXd weights;          ///< The share of each cell.
  Eigen::MatrixXd functions;        ///< A row for each cell, and a column for each process but equilibrium.
  std::vector<double> times;        ///< Of each process, in frames, the slowest first. Infinite if it never decays.
};

/// PCCA+: a row for each cell, with its share in each of `count` states.
Eigen::MatrixXd memberships_of(const MarkovChain& chain, std::size_t count);

/// The least share of a state's frames that surely belong to it.
double crispness_of(const MarkovChain& chain, const Eigen::MatrixXd& memberships);

}  // namespace sdgle::slow
