#include "fit/losses/laplace.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <complex>
#include <numbers>
#include <vector>

#include "fit/tuning.hpp"

namespace sdgle {
namespace {

constexpr Eigen::Index kStencil = 8;

// ∫ exp(−s (t − interval)) ℓ(t) dt over [interval, interval + 1], for the Lagrange polynomial ℓ of `node` among
// 0 … kStencil − 1. By Gauss-Legendre with five points.
std::complex<double> stencil_weight(std::complex<double> s, Eigen::Index interval, Eigen::Index node) {
  constexpr std::array kNodes = {-0.906179845938664, -0.538469310105683, 0.0, 0.538469310105683, 0.906179845938664};
  constexpr std::array kWeights = {0.236926885056189, 0.478628670499366, 0.568888888888889, 0.478628670499366,
                                   0.236926885056189};
  std::complex<double> total = 0;
  for (std::size_t k = 0; k < kNodes.size(); ++k) {
    const double within = (1 + kNodes[k]) / 2;
    double polynomial = kWeights[k] / 2;
    for (Eigen::Index other = 0; other < kStencil; ++other) {
      if (other != node)
        polynomial *= (static_cast<double>(interval - other) + within) / static_cast<double>(node - other);
    }
    total += polynomial * std::exp(-s * within);
  }
  return total;
}

}  // namespace

LaplacePoints::LaplacePoints(std::size_t lags, double ringing, double top_frequency, bool guarded) {
  // At this rate, what lies beyond the last lag has a weight of exp(−4).
  const double slowest_rate = tuning::kFoldsInRange / static_cast<double>(lags);
  const double damping =
      std::clamp(tuning::kFoldsInRinging / ringing, slowest_rate, std::max(slowest_rate, tuning::kMostDamping));
  std::vector<double> widths;
  std::vector<double> line_weights;
  std::vector<std::array<double, 2>> points;
  // Peaks broaden with their frequency, and above the top frequency there are none to resolve.
  const double end = guarded ? 4 : std::min(tuning::kLineEnd * top_frequency, tuning::kLineEnd);
  for (double omega = 0; omega < end; omega += widths.back()) {
    const double beyond = tuning::kTailBlur * std::max(0.0, omega - 1.1 * top_frequency);
    const double blur = tuning::kPeakBlur * omega + beyond;
    widths.push_back(tuning::kLineSpacing * (damping + blur));
    points.push_back({damping + blur, omega + widths.back() / 2});
    line_weights.push_back(2 * (damping + (guarded ? beyond / 2 : 0)) * widths.back() / std::numbers::pi);
  }
  for (double rate = slowest_rate; rate < tuning::kFastestReal * damping; rate *= 2) points.push_back({rate, 0});
  weights = Eigen::Map<const Eigen::VectorXd>(line_weights.data(), std::ssize(line_weights));
  bandwidth = Eigen::Map<const Eigen::VectorXd>(widths.data(), std::ssize(widths));
  s.resize(std::ssize(points), 2);
  for (Eigen::Index row = 0; row < size(); ++row) s.row(row) << points[row][0], points[row][1];
}

Eigen::MatrixXd laplace_matrix(const Eigen::MatrixXd& s, std::size_t lags) {
  const auto count = static_cast<Eigen::Index>(lags);
  Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(2 * s.rows(), count);
  for (Eigen::Index row = 0; row < s.rows(); ++row) {
    const std::complex<double> point(s(row, 0), s(row, 1));
    std::complex<double> weights[kStencil - 1][kStencil];
    for (Eigen::Index e = 0; e < (kStencil - 1) * kStencil; ++e) {
      weights[e / kStencil][e % kStencil] = stencil_weight(point, e / kStencil, e % kStencil);
    }
    // Beyond exp(−40) nothing counts, and products would turn subnormal.
    for (Eigen::Index lag = 0; lag + 1 < count && point.real() * static_cast<double>(lag) < 40; ++lag) {
      const Eigen::Index first = std::clamp<Eigen::Index>(lag + 1 - kStencil / 2, 0, count - kStencil);
      const std::complex<double> factor = std::exp(-point * static_cast<double>(lag));
      for (Eigen::Index node = 0; node < kStencil; ++node) {
        const std::complex<double> weight = factor * weights[lag - first][node];
        matrix(row, first + node) += weight.real();
        matrix(s.rows() + row, first + node) += weight.imag();
      }
    }
  }
  return matrix;
}

}  // namespace sdgle
