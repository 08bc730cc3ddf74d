#pragma once

#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include <Eigen/Core>

#include "simulation/measure/kinetics.hpp"

/// A count takes every arrival for a fresh start. Where runs remember where they came from, and go back, the
/// populations relax more slowly than the counted rates say (docs/rates.md).
namespace sdgle {

/// For a function of the state with mean 0 and variance 1: how much of its autocorrelation is lost after 1, 2, 4, …
/// frames.
using Losses = std::function<std::vector<double>(const Eigen::VectorXd& mode)>;

/// What some runs show of n states. Matrices are (from, to).
struct Exchanges {
  Eigen::MatrixXd transitions;  ///< In the time that `held` adds up to.
  Eigen::VectorXd held;
  Losses losses;
};

class Recrossing {
 public:
  /// `parts` are the whole less each of its independent blocks. `counted` gives the pairs' numbers of transitions and
  /// their path times, and `dt` is the time between frames.
  Recrossing(const Exchanges& whole, std::span<const Exchanges> parts, const Kinetics& counted, double dt);

  /// Sets each pair's `relaxation_rate` and `recrossing` from its `rate`.
  void apply(Kinetics& kinetics) const;

  /// The widest relative half-width of a relaxation rate over its counted rate.
  [[nodiscard]] double precision() const;

  /// How many of the lags were needed.
  [[nodiscard]] std::size_t lags_used() const { return lags_used_; }

 private:
  Eigen::MatrixXd factors_;      // the relaxation rate over the counted one
  Eigen::MatrixXd half_widths_;  // 95 %
  std::size_t lags_used_ = 0;
};

/// Does all that for counted runs.
void add_relaxation_rates(std::span<const Tally> blocks, Kinetics& kinetics);

}  // namespace sdgle
