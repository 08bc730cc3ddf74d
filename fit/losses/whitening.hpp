#pragma once

#include <cstddef>
#include <vector>

#include <Eigen/Core>

#include "core/correlations.hpp"
#include "models/model.hpp"

namespace sdgle {

/// An anchor's correlations in the units in which the momenta have unit variance and lags are one apart. With
/// M = R Rᵀ they are those of Rᵀ v, R⁻¹ p and R⁻¹ force, over √kT. The result has a row for each lag and the
/// columns [signal][i][j].
Eigen::MatrixXd whitened_correlations(const Correlations& data, std::size_t anchor, const Eigen::MatrixXd& mass_factor,
                                      double kT);

/// Combinations of these rows that are white under this covariance, as far as their variance is above the ridge.
Eigen::MatrixXd white_rows(const Eigen::MatrixXd& rows, const Eigen::MatrixXd& covariance, double ridge);

/// Rows that give, from a history that starts with the m present momenta, the `size` parts of it that say most about
/// the future. They are free of the present, and nearly white. `telling` is the Gram matrix of the history's
/// correlations with what comes later.
Eigen::MatrixXd telling_features(const Eigen::MatrixXd& covariance, const Eigen::MatrixXd& telling, Eigen::Index m,
                                 Eigen::Index size);

/// How much each anchor counts in a loss, with a mean of 1. It grows with the anchor's data, as its noise falls, and
/// levels off where the model's own error takes over.
std::vector<double> anchor_weights(const Correlations& data);

}  // namespace sdgle
