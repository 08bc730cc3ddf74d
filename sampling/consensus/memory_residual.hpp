#pragma once

#include <span>
#include <vector>

#include <Eigen/Core>

#include "core/trajectories.hpp"

namespace sdgle {

/// The memory's residual: how far the velocity's correlation in a new free run is from that of the earlier runs that
/// began nearest to it. They stand for the fitted memory, which would cost too much to train after every round.
class KnownCorrelations {
 public:
  void add(const Trajectories& runs);

  /// For each run, the mean square miss of its normalised autocorrelations, less what its own noise explains, and not
  /// below 0. Distances are in `step`s.
  [[nodiscard]] std::vector<double> misses(const Trajectories& runs, std::span<const double> step) const;

 private:
  std::vector<std::vector<double>> starts_;
  std::vector<Eigen::VectorXd> correlations_;
};

}  // namespace sdgle
