#pragma once

#include <cstddef>
#include <vector>

#include <Eigen/Core>

#include "fit/parameters/shapes.hpp"
#include "models/model.hpp"

namespace sdgle {

/// `model`, which has its free energy, with a nominal mass and a first guess of a memory that is all exponentials: an
/// instantaneous friction, and rungs whose times run from a frame to near the data's slowest. A rung has m entries.
Model with_starting_ladder(const FitContext& fit, const PositionView& view, Model model);

/// The models near one with such rungs, as a function of a few logarithms; all 0 gives that model. First come the
/// constants: the speeds of the nominal mass, each entry's strength, each rung's rate, and how entries mix the CVs.
/// Then come the patterns: each moves the strengths or the rates of several entries, by an amount for each shape.
class LadderFamily {
 public:
  LadderFamily(const Trajectories& data, double interval, Model start);

  /// Adds the patterns, as many as a descent can afford.
  void add_shapes(Shapes shapes);

  [[nodiscard]] Model at(const Eigen::VectorXd& amounts) const;

  /// Nearly at(amounts).dynamics(), but far cheaper to tabulate.
  [[nodiscard]] Dynamics dynamics_at(const Eigen::VectorXd& amounts) const;

  /// What each column of `changes` does to the friction's logarithm at each point, averaged over the CVs.
  [[nodiscard]] std::vector<std::vector<double>> changes_of_friction(const Eigen::VectorXd& amounts,
                                                                     const Eigen::MatrixXd& changes,
                                                                     std::span<const double> points) const;

  /// The parameters by which the strengths and the rates follow the local size of the steps; none without shapes.
  [[nodiscard]] std::vector<Eigen::Index> by_step_size() const {
    std::vector<Eigen::Index> found;
    for (Eigen::Index pattern = 1; pattern <= std::min<Eigen::Index>(patterns(), 3); ++pattern)
      found.push_back(constants_ + pattern * shapes() - 1);
    return found;
  }

  [[nodiscard]] Eigen::Index entries() const { return entries_; }
  [[nodiscard]] Eigen::Index size() const { return widths.size(); }
  [[nodiscard]] Eigen::Index constants() const { return constants_; }
  [[nodiscard]] Eigen::Index patterns() const { return patterns_.cols(); }
  [[nodiscard]] Eigen::Index shapes() const { return profiles_.cols(); }

  Eigen::VectorXd centres;  ///< Of the Gaussian prior.
  Eigen::VectorXd widths;

 private:
  [[nodiscard]] Model with_constants(const Eigen::VectorXd& amounts) const;
  void choose_time_step(Model& model) const;
  [[nodiscard]] Eigen::MatrixXd factors_by_shape(const Eigen::VectorXd& amounts) const;
  void add_parameters(Eigen::Index count, double width, double centre = 0);

  Model start_;
  double interval_;
  Eigen::Index m_;
  Eigen::Index entries_;
  Eigen::Index constants_ = 0;
  Eigen::MatrixXd square_force_;  // ⟨∇U ∇Uᵀ⟩ / kT²
  Shapes shapes_;
  Eigen::MatrixXd profiles_;  // what each of a pattern's parameters gives the network's shapes
  Eigen::MatrixXd patterns_;  // a column each, with a row for each output of the exponentials' network
};

}  // namespace sdgle
