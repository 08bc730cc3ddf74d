#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <span>
#include <vector>

#include <Eigen/Core>

#include "core/trajectories.hpp"
#include "fit/statistics/anchors.hpp"

namespace sdgle {

/// The frames of biased or relaxing runs have the density E(q) exp(−U/kT), and not exp(−U/kT).
struct Exposure {
  /// ln E, up to a constant, at points of m numbers each. It may be −∞ far from the frames.
  std::function<std::vector<double>(std::span<const double>)> logarithm;
  /// The free energy of each anchor's cell, in kT: a column for all the data, then one without each block of a
  /// jackknife.
  Eigen::MatrixXd cell_energies;
};

/// The anchors' cells, a list for each segment.
std::vector<std::vector<std::int32_t>> cells_of(const Trajectories& data, const Anchors& anchors);

/// Adds to pairs(a, b) the frames in cell a that are followed, `lag` frames later, by one in cell b.
void add_pairs(std::span<const std::int32_t> cells, std::size_t lag, Eigen::MatrixXd& pairs);

/// The share of each anchor in a blend at this point.
Eigen::VectorXd blending_weights(const Space& space, const Anchors& anchors, const double* point);

/// Values that are given at the anchors, blended smoothly between them.
std::vector<double> blended(const Space& space, const Anchors& anchors, const Eigen::VectorXd& values,
                            std::span<const double> points);

/// By WHAM, in bins far finer than any window. The anchors must outlive the result.
Exposure exposure_of_biased_runs(const Trajectories& data, const Anchors& anchors, double kT);

/// From the reversible Markov chain of the anchors' cells.
class RelaxingRuns {
 public:
  /// The lag, in frames, is the longest at which the runs still join the cells both ways, if it is not given.
  RelaxingRuns(const Trajectories& data, const Anchors& anchors, std::size_t given_lag = 0);

  std::size_t lag;
  Eigen::VectorXd log_exposure;  ///< Of each cell.
  Eigen::MatrixXd cell_energies;
  Eigen::MatrixXd pairs;  ///< Of frames a lag apart, from each cell to each.
  bool connected = true;  ///< Whether the runs join all cells that matter.
};

/// Whether many runs, taken together, end elsewhere than they began, and by enough to matter to the free energy.
bool runs_relax(const Trajectories& data);

/// −ln Σ `weights` over the points of each cell.
Eigen::VectorXd energies_of_cells(const Anchors& cells, std::span<const double> points, const Eigen::ArrayXd& weights);

}  // namespace sdgle
