#pragma once

#include <cstddef>

#include <Eigen/Core>

namespace sdgle {

/// The points s = σ + iω at which correlations are compared, in units of one over the lag spacing.
///
/// Most lie on a line of constant σ, so that by Parseval's theorem the squared error summed over them is the one in
/// time, weighted by exp(−2σt). The last few are real and reach down to the slowest rate that the lags can show.
struct LaplacePoints {
  Eigen::MatrixXd s;          ///< A row for each point: σ, ω.
  Eigen::VectorXd bandwidth;  ///< The stretch of ω that each point on the line stands for.
  Eigen::VectorXd weights;    ///< What makes the sum of squares on the line the mean square over the time 1 / 2σ.

  /// `ringing` is the lag by which the velocity's correlation has died down.
  ///
  /// A model that cannot follow the data may hide power in a sharp peak above the top frequency. A `guarded` line goes
  /// on there, with more weight. It does not suit refinement, which would chase the integrator's own error there.
  LaplacePoints(std::size_t lags, double ringing, double top_frequency, bool guarded = false);

  [[nodiscard]] Eigen::Index size() const { return s.rows(); }
  [[nodiscard]] Eigen::Index on_line() const { return bandwidth.size(); }
  [[nodiscard]] double slowest() const { return s.col(0).minCoeff(); }
};

/// The matrix that takes values at the lags 0, 1, 2, … to ∫ exp(−st) C(t) dt: first the real parts, then the
/// imaginary. C is interpolated by polynomials of degree 7, so it must have little power above ω ≈ 1.5.
Eigen::MatrixXd laplace_matrix(const Eigen::MatrixXd& s, std::size_t lags);

}  // namespace sdgle
