#pragma once

#include <functional>

#include <Eigen/Core>

#include "core/random.hpp"

/// For likelihoods that can be computed, where minimise() is for statistics that can only be simulated.
namespace sdgle {

/// Of minus the logarithm of a likelihood.
struct Derivatives {
  double value = 0;
  Eigen::VectorXd gradient;
  Eigen::MatrixXd information;
};

struct Posterior {
  std::function<Derivatives(const Eigen::VectorXd&)> derivatives;
  std::function<double(const Eigen::VectorXd&)> value;  ///< May be NaN, or throw an Error, far from the data.
  Eigen::VectorXd centres;                              ///< Of a Gaussian prior,
  Eigen::MatrixXd precision;                            ///< with this precision.
  Eigen::Index first_logarithm = 0;  ///< The parameters before it are energies in kT, which may move further.
};

struct Mode {
  Eigen::VectorXd x;
  Eigen::MatrixXd precision;  ///< Of the posterior, before the last step.
  double value = 0;           ///< With the prior's part.

  /// Changes of x that scatter as its error does, a column each.
  [[nodiscard]] Eigen::MatrixXd draws(Eigen::Index count, Random random) const;
};

/// By Fisher's scoring, within a trust region. It ends when less than `enough` is left to gain.
Mode find_mode(const Posterior& posterior, const Eigen::VectorXd& start, int most_steps, double enough);

}  // namespace sdgle
