#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include <Eigen/Core>

#include "fit/statistics/partitions.hpp"

namespace sdgle {

/// What positions alone say of the kinetics, measured in the same way on the data and on a model's runs. Each
/// statistic is a logarithm, so a rare barrier counts as much as a well.
class Crossings {
 public:
  enum Kind {
    /// The pairs of frames, a lag apart, on opposite sides of a threshold, over what independent frames would give.
    kThreshold,
    kRegion,   ///< The same for the boundary of a region.
    kRate,     ///< Transitions between two cores per frame that belongs to either.
    kTransit,  ///< Their mean duration.
  };

  struct Statistic {
    Kind kind = kThreshold;
    std::size_t partition = 0;
    std::size_t lag = 0;     ///< In frames; 0 for cores.
    std::uint64_t side = 0;  ///< The cells on one side, a bit each.
    std::size_t cores = 0;   ///< Which set of cores, and which two of them.
    std::size_t from = 0;
    std::size_t to = 0;
    std::uint64_t scope = ~std::uint64_t{0};  ///< The cells on either side.
  };

  /// Three numbers a statistic, which add up over runs.
  using Sums = Eigen::Array3Xd;

  /// Chooses the statistics that every `stride`-th frame of the data can give, and measures them.
  Crossings(const Trajectories& data, std::size_t stride, Partitions partitions);

  [[nodiscard]] const Partitions& partitions() const { return partitions_; }
  [[nodiscard]] const std::vector<Statistic>& statistics() const { return statistics_; }
  [[nodiscard]] Eigen::Index size() const { return std::ssize(statistics_); }

  [[nodiscard]] Sums count(std::span<const CellSeries> runs) const;
  [[nodiscard]] Eigen::VectorXd values(const Sums& sums) const;
  /// For each statistic of a side, the logarithm of the odds that a frame lies on it.
  [[nodiscard]] Eigen::VectorXd odds(const Sums& sums) const;

  // Of the data.
  double interval = 0;  ///< The time between the frames that are looked at.
  double frames = 0;
  std::size_t run_frames = 0;   ///< Of a typical segment.
  std::size_t most_lag = 1;     ///< That the data can show.
  std::size_t longest_lag = 1;  ///< Of the statistics.
  Eigen::VectorXd observed;
  Eigen::VectorXd errors;
  Eigen::MatrixXd deviations;  ///< By the jackknife: each column scatters as the observed values do.
  double slowest_frames = 0;   ///< The longest relaxation time.
  double slowest_seen = 0;     ///< The transitions of that process, both ways.
  Eigen::VectorXd observed_odds;
  Eigen::VectorXd odds_errors;
  std::vector<std::size_t> isolated;  ///< The basins that no transitions join to the first.

 private:
  struct Cores {
    std::size_t partition;
    std::vector<int> of_cell;  // −1 for none
    std::size_t count;
  };

  void list_sides();
  void list_windows();
  void list_cores();
  void keep_informative(const Sums& sums);
  void measure_errors(const Trajectories& data, std::size_t stride, const Sums& whole);
  void find_isolated(std::span<const CellSeries> runs);
  void measure_slowest(std::span<const CellSeries> runs);

  Partitions partitions_;
  std::vector<Cores> cores_;
  std::vector<Statistic> statistics_;
};

}  // namespace sdgle
