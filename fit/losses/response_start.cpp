#include "fit/losses/response_start.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>
#include <vector>

#include "core/linear_algebra.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;

// A complex matrix as the real [[Re, −Im], [Im, Re]], averaged over the anchors.
MatrixXd pooled_matrix(const Responses& data, const MatrixXd& table, Index point) {
  const Index m = data.variables;
  Eigen::RowVectorXd mean = Eigen::RowVectorXd::Zero(table.cols());
  double total = 0;
  for (Index row = point; row < table.rows(); row += data.points.size()) {
    const double weight = std::pow(data.weights(row, 0), 2);
    mean += weight * table.row(row);
    total += weight;
  }
  mean /= total;
  const MatrixXd re = matrix_at(mean.data(), m, m);
  const MatrixXd im = matrix_at(mean.data() + m * m, m, m);
  return (MatrixXd(2 * m, 2 * m) << re, -im, im, re).finished();
}

struct SpectralBand {
  double lower = 0;
  double upper = 0;
  MatrixXd kernel;  // its share of K(t = 0)
};

std::vector<SpectralBand> spectral_bands(const Responses& data, std::size_t count, double slow_share) {
  const Index m = data.variables;
  const Index line = data.points.on_line();
  Eigen::ArrayXd by_power(line);
  Eigen::ArrayXd by_logarithm(line);
  std::vector<MatrixXd> kernels;
  for (Index point = 0; point < line; ++point) {
    const MatrixXd measured = pooled_matrix(data, data.measured, point);
    const double width = data.points.bandwidth[point];
    const double rate = data.points.s(point, 0);
    // K = source · C⁻¹ − s. The damping σ of the transform adds σ / |s|² to the real part of C.
    const MatrixXd kernel = (pooled_matrix(data, data.source, point) * inverse_of(measured)).topLeftCorner(m, m) -
                            rate * MatrixXd::Identity(m, m);
    kernels.emplace_back((kernel + kernel.transpose()) * width / std::numbers::pi);
    const double power = measured.trace() / (2.0 * m) - 0.5 * rate / data.points.s.row(point).squaredNorm();
    by_power[point] = width * std::sqrt(std::max(power, 1e-12));
    by_logarithm[point] = width / data.points.s.row(point).norm();
  }
  const Eigen::ArrayXd shares = static_cast<double>(count) * ((1 - slow_share) * by_power / by_power.sum() +
                                                              slow_share * by_logarithm / by_logarithm.sum());

  std::vector<SpectralBand> bands(count, {0, 0, MatrixXd::Zero(m, m)});
  double passed = 0;
  for (Index point = 0; point < line; passed += shares[point++]) {
    for (std::size_t k = 0; k < count; ++k) {
      const auto within = [&](std::size_t edge) {
        return std::clamp((static_cast<double>(edge) - passed) / shares[point], 0.0, 1.0);
      };
      bands[k].lower += within(k) * data.points.bandwidth[point];
      bands[k].upper += within(k + 1) * data.points.bandwidth[point];
      bands[k].kernel += (within(k + 1) - within(k)) * kernels[point];
    }
  }
  return bands;
}

}  // namespace

MemoryModel starting_memory(const Responses& responses, std::size_t size, double spacing, Random random,
                            double slow_share) {
  const Index m = responses.variables;
  MemoryModel memory{.size = size, .block = 2, .time_unit = spacing, .slowest_rate = responses.points.slowest() / 8};
  const std::size_t blocks = memory.blocks();
  memory.offset.resize(memory.entries(m));
  memory.scale.resize(memory.entries(m));
  // Two entries couple to two directions, so with more CVs several blocks share a band.
  const std::size_t sharing = (m + 1) / 2;
  const std::vector<SpectralBand> bands = spectral_bands(responses, (blocks + sharing - 1) / sharing, slow_share);
  for (std::size_t k = 0; k < blocks; ++k) {
    const SpectralBand& band = bands[k / sharing];
    const double width = (band.upper - band.lower) / 2;
    const double frequency = (band.upper + band.lower) / 2;
    const MatrixXd directions = principal_factor(band.kernel);
    const double strength = std::max(directions.col(0).norm(), 0.1 * width);
    const double second = 2 * k + 1 < size ? 1 : 0;  // 0 where the block's second entry is padding
    const auto set = [&](Index entry, double offset, double scale) {
      memory.offset[entry * blocks + k] = offset;
      memory.scale[entry * blocks + k] = scale;
    };
    for (Index e = 0; e < 2 * m; ++e) {
      const auto direction = static_cast<Index>(2 * (k % sharing)) + e % 2;
      const double coupling =
          (direction < m ? directions(e / 2, direction) : 0) + tuning::kStartingScatter * strength * random.normal();
      const double used = e % 2 == 0 ? 1 : second;
      set(e, used * coupling, used * strength);
    }
    const double root = std::sqrt(second > 0 ? width : band.upper);
    set(2 * m, root, root);
    set(2 * m + 1, second * frequency, second * 2 * width);
    set(2 * m + 2, 0, second * root);
    set(2 * m + 3, root, second * root);
  }
  return memory;
}

}  // namespace sdgle
