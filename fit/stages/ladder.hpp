#pragma once

#include <cstddef>
#include <vector>

#include <Eigen/Core>

#include "fit/stages/position_job.hpp"
#include "models/model.hpp"

namespace sdgle {

/// `model`, which has its free energy, with a nominal mass and a first guess of a memory that is all exponentials: an
/// instantaneous friction, and rungs whose times run from a frame to near the data's slowest. A rung has m entries.
Model with_starting_ladder(const PositionJob& job, Model model);

/// The models near one with such rungs, as a function of a few logarithms; all 0 gives that model. First come the
/// constants: the speeds of the nominal mass, each entry's strength, each rung's rate, and how entries mix the CVs.
/// Then come the patterns: each moves the strengths or the rates of several entries, by an amount for each shape.
class Ladder {
 public:
  Ladder(const PositionJob& job, Model start);

  /// Adds the patterns, as many as a descent can afford. `step_sizes` gives one more shape, in terms of the others.
  void add_shapes(Network shapes, const Eigen::VectorXd& step_sizes);

  [[nodiscard]] Model at(const Eigen::VectorXd& amounts) const;

  [[nodiscard]] Eigen::Index size() const { return widths.size(); }
  [[nodiscard]] Eigen::Index constants() const { return constants_; }
  [[nodiscard]] Eigen::Index patterns() const { return patterns_.cols(); }
  [[nodiscard]] Eigen::Index shapes() const { return profiles_.cols(); }

  Eigen::VectorXd centres;  ///< Of the Gaussian prior.
  Eigen::VectorXd widths;

 private:
  [[nodiscard]] Model moved(const Eigen::VectorXd& amounts) const;
  void add_parameters(Eigen::Index count, double width, double centre = 0);

  Model start_;
  double interval_;
  Eigen::Index m_;
  Eigen::Index entries_;
  Eigen::Index constants_ = 0;
  Eigen::MatrixXd square_force_;  // ⟨∇U ∇Uᵀ⟩ / kT²
  Network shapes_;
  Eigen::MatrixXd profiles_;  // what each of a pattern's parameters gives the network's shapes
  Eigen::MatrixXd patterns_;  // a column each, with a row for each output of the exponentials' network
};

}  // namespace sdgle
