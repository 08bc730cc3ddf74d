#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include <Eigen/Core>

#include "fit/slow/coordinates.hpp"

namespace sdgle::slow {

/// A reversible Markov chain between small cells of the first few coordinates.
struct MarkovChain {
  MarkovChain(const Coordinates& coordinates, std::size_t dimensions, std::size_t lag, std::uint64_t seed);

  std::vector<std::int32_t> cells;  ///< Of each frame.
  Eigen::MatrixXd joint;            ///< The share of the pairs that go between each two cells.
  Eigen::VectorXd weights;          ///< The share of each cell.
  Eigen::MatrixXd functions;        ///< A row for each cell, and a column for each process but equilibrium.
  Eigen::VectorXd eigenvalues;      ///< Of each process, at the lag.
  std::vector<double> times;        ///< Of each process, in frames, the slowest first. Infinite if it never decays.
};

/// Of pairs of a value and its weight.
double weighted_median(std::vector<std::pair<double, double>> values);

/// PCCA+: a row for each cell, with its share in each of `count` states.
Eigen::MatrixXd memberships_of(const MarkovChain& chain, std::size_t count);

/// For each process, the share of its function's variance that the states alone explain.
Eigen::VectorXd explained_by(const MarkovChain& chain, const Eigen::MatrixXd& memberships);

/// For each state, the share of its frames that surely belong to it.
Eigen::ArrayXd crispness_of(const MarkovChain& chain, const Eigen::MatrixXd& memberships);

}  // namespace sdgle::slow
