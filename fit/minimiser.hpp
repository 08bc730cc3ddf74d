#pragma once

#include <cstdint>
#include <functional>
#include <string>
#include <vector>

#include <Eigen/Core>

#include "core/random.hpp"
#include "fit/checkpoint.hpp"

namespace sdgle {

/// Statistics that only a run of the model can give, as a function of a few parameters x. The loss is
///
///     |weights · misses(x)|² + |(x − centres) / widths|²
///
/// The size of a run is in lengths of the data: one of 4 lengths has half the data's noise. Runs may throw UnstableRun.
struct LeastSquares {
  std::string name;  ///< Is shown, and names the runs in the checkpoint.
  /// The model's statistics less the data's.
  std::function<Eigen::VectorXd(const Eigen::VectorXd& x, double lengths, std::uint64_t seed)> misses;
  /// Their derivatives, a column for each parameter. One of zeros was not measured.
  std::function<Eigen::MatrixXd(const Eigen::VectorXd& x, std::uint64_t seed)> slopes;
  std::function<Eigen::VectorXd(const Eigen::VectorXd& misses)> weights;
  Eigen::MatrixXd scatter;  ///< Columns that scatter about 0 as the data's statistics do about their truth.
  Eigen::VectorXd centres;
  Eigen::VectorXd widths;
  /// Groups of parameters that stay at their centres, if they start there, unless they gain clearly more than they
  /// would from noise.
  std::vector<std::vector<Eigen::Index>> optional;
  double least_gain = 0;   ///< That counts, however plentiful the data.
  double radius = 1;       ///< How far the slopes are trusted at first.
  double longest_run = 1;  ///< That is needed, and can be afforded.
  int rounds = 1;          ///< The most steps,
  int most_slopes = 1;     ///< and how many of them can afford new slopes.
};

struct Minimum {
  Eigen::VectorXd x;
  Eigen::VectorXd misses;    ///< Empty if the start diverged.
  Eigen::MatrixXd jacobian;  ///< Of the misses.
  /// Changes of x that scatter as its error does: what each column of the scatter, and a draw of the prior, would do.
  Eigen::MatrixXd replicates;
  double lengths = 0;            ///< That the misses are worth,
  Eigen::ArrayXd slope_weights;  ///< and the measurements that each column of the Jacobian is.
};

/// By damped Gauss-Newton steps within a trust region, until the next would gain less than the data's noise.
/// `start` needs only its x; of an earlier result for the same statistics, the runs still count.
Minimum minimise(const LeastSquares& problem, const Minimum& start, Checkpoint& checkpoint, Random random);

}  // namespace sdgle
