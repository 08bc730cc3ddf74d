#include "fit/losses/whitening.hpp"

#include <algorithm>
#include <numeric>

#include "core/linear_algebra.hpp"
#include "fit/tuning.hpp"

namespace sdgle {

Eigen::MatrixXd whitened_correlations(const Correlations& data, std::size_t anchor, const Eigen::MatrixXd& mass_factor,
                                      double kT) {
  const Eigen::Index m = mass_factor.rows();
  const Eigen::MatrixXd inverse = inverse_of(mass_factor);
  const Eigen::MatrixXd left[] = {mass_factor.transpose(), inverse, data.spacing * inverse};
  Eigen::MatrixXd whitened(data.lags, Correlations::kSignals * m * m);
  Eigen::MatrixXd mixing(m * m, m * m);
  for (std::size_t signal = 0; signal < Correlations::kSignals; ++signal) {
    for (Eigen::Index from = 0; from < m * m; ++from) {
      for (Eigen::Index to = 0; to < m * m; ++to) {
        mixing(from, to) = left[signal](to / m, from / m) * mass_factor(from % m, to % m);
      }
    }
    whitened.middleCols(signal * m * m, m * m) =
        Eigen::Map<const Eigen::MatrixXd>(&data.sums[data.index(anchor, signal, 0, 0)], whitened.rows(), m * m) *
        mixing;
  }
  return whitened / (kT * std::max(1.0, data.origins[anchor]));
}

Eigen::MatrixXd white_rows(const Eigen::MatrixXd& rows, const Eigen::MatrixXd& covariance, double ridge) {
  Eigen::MatrixXd products = rows * covariance * rows.transpose();
  products.diagonal().array() += ridge;
  return inverse_of(cholesky_factor(products, "the covariance of the momentum's history")) * rows;
}

Eigen::MatrixXd telling_features(const Eigen::MatrixXd& covariance, const Eigen::MatrixXd& telling, Eigen::Index m,
                                 Eigen::Index size) {
  const Eigen::Index width = covariance.rows();
  Eigen::MatrixXd beyond_present = Eigen::MatrixXd::Identity(width, width).bottomRows(width - m);
  beyond_present.leftCols(m) = -covariance.bottomLeftCorner(width - m, m) * inverse_of(covariance.topLeftCorner(m, m));
  const Eigen::MatrixXd white = white_rows(beyond_present, covariance, 1e-3);
  Eigen::MatrixXd gram = white * telling * white.transpose();
  gram.diagonal().array() += 1e-12 * gram.trace();
  return principal_factor(gram).leftCols(size).colwise().normalized().transpose() * white;
}

std::vector<double> anchor_weights(const Correlations& data) {
  const auto anchors = static_cast<double>(data.anchors());
  const double plenty =
      tuning::kPlentifulOrigins * std::accumulate(data.origins.begin(), data.origins.end(), 0.0) / anchors;
  std::vector<double> weights = data.origins;
  for (double& weight : weights) weight /= weight + plenty + 1;
  const double mean = std::accumulate(weights.begin(), weights.end(), 1e-300) / anchors;
  for (double& weight : weights) weight /= mean;
  return weights;
}

}  // namespace sdgle
