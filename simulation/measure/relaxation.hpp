#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include <Eigen/Core>

namespace sdgle {

inline constexpr std::size_t kManyOrigins = 256;

/// Adds to pairs(a, b) the frames in cell a that are followed, `lag` frames later, by one in cell b. Only
/// `origins_in_lag` origins are taken within each lag. A few serve a large set of cells; eigenvalues need many, or a
/// rare cell's one or two pairs would pass for a slow process.
void add_lagged_pairs(std::span<const std::uint8_t> cells, std::size_t lag, Eigen::MatrixXd& pairs,
                      std::size_t origins_in_lag = kManyOrigins);

/// The processes of the reversible Markov chain that has these pairs, the slowest first.
struct Relaxations {
  Eigen::VectorXd remaining;  ///< The eigenvalues after the first: what is left of each process after the lag.
  /// π (1 − π) of the two states that the slowest process joins, from the kurtosis of its eigenvector.
  double balance = 0;
};

Relaxations relaxations_of(const Eigen::MatrixXd& pairs);

}  // namespace sdgle
