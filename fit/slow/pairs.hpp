#pragma once

#include <cstddef>
#include <functional>
#include <vector>

#include <Eigen/Core>

#include "files/features/features.hpp"
#include "models/learned_cvs.hpp"

namespace sdgle::slow {

/// The first frames of pairs that are `lag` apart, spread evenly over the runs.
struct Pairs {
  Pairs(const Features& features, std::size_t frames_apart, std::size_t most);

  std::size_t lag;
  std::vector<std::size_t> trained;
  std::vector<std::size_t> held;  ///< In blocks of time that no trained pair begins in.
};

/// Hands over the map's inputs at both ends of the pairs, in batches with a column for each pair.
void for_each_batch(const Features& features, const CvMap& map, const std::vector<std::size_t>& starts, std::size_t lag,
                    const std::function<void(const Eigen::MatrixXf& before, const Eigen::MatrixXf& after)>& take);

/// Sums over pairs (x, y) of s = (x + y) / 2 and of d = (x − y) / 2. As time is reversible, the covariance is that of s
/// plus that of d, and the lagged covariance that of s less that of d.
struct Moments {
  explicit Moments(Eigen::Index size);
  Moments& operator+=(const Moments& other);

  /// A column for each pair.
  void add(const Eigen::MatrixXf& before, const Eigen::MatrixXf& after);

  /// Those of directionsᵀ x.
  [[nodiscard]] Moments along(const Eigen::MatrixXd& directions) const;

  [[nodiscard]] Eigen::MatrixXd of_middles() const;
  [[nodiscard]] Eigen::MatrixXd of_steps() const { return steps / count; }

  /// Of each coordinate, over the lag.
  [[nodiscard]] Eigen::VectorXd correlations() const;

  /// The sum of the squares of the eigenvalues that these coordinates have, without the 1 of the constant.
  [[nodiscard]] double vamp2() const;

  double count = 0;
  Eigen::VectorXd sum;
  Eigen::MatrixXd middles;
  Eigen::MatrixXd steps;
};

/// The directions v with the largest vᵀ a v / vᵀ b v, the largest first, for a positive definite b. vᵀ b v is 1.
Eigen::MatrixXd leading_directions(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b, Eigen::Index count);

/// The longest lag that the runs can show, in frames.
std::size_t longest_lag(const std::vector<std::size_t>& lengths);

}  // namespace sdgle::slow
