#include "core/dynamics.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"

namespace sdgle {
namespace {

void require_point(const Dynamics& dynamics, std::span<const double> point) {
  if (point.size() != dynamics.space.size()) {
    fail<UsageError>("the point has {} values, but the model has {} CVs", point.size(), dynamics.space.size());
  }
  if (!std::all_of(point.begin(), point.end(), [](double x) { return std::isfinite(x); })) {
    fail<UsageError>("the point has a value that is not finite");
  }
}

void append_rows(std::vector<double>& values, const Eigen::MatrixXd& matrix) {
  for (Eigen::Index i = 0; i < matrix.rows(); ++i) {
    for (Eigen::Index j = 0; j < matrix.cols(); ++j) values.push_back(matrix(i, j));
  }
}

}  // namespace

std::vector<double> values_of(const Field& potential, std::size_t variables, std::span<const double> points) {
  constexpr std::size_t kPiece = 256;
  const std::size_t m = variables;
  std::vector<double> found(points.size() / m);
  parallel_for((found.size() + kPiece - 1) / kPiece, [&](std::size_t piece) {
    const std::size_t first = piece * kPiece;
    const std::size_t count = std::min(kPiece, found.size() - first);
    std::vector<double> values(count * (1 + m));
    potential(points.subspan(first * m, count * m), values);
    for (std::size_t i = 0; i < count; ++i) found[first + i] = values[i * (1 + m)];
  });
  return found;
}

Dynamics with_force(Dynamics dynamics, const std::vector<double>& force) {
  if (force.empty()) return dynamics;
  if (force.size() != dynamics.space.size() || !std::ranges::all_of(force, [](double f) { return std::isfinite(f); })) {
    fail<UsageError>("the force needs one finite number for each of the model's {} CV(s), but has {}",
                     dynamics.space.size(), force.size());
  }
  dynamics.free_energy = [force, space = dynamics.space, unforced = std::move(dynamics.free_energy)](
                             std::span<const double> points, std::span<double> values) {
    unforced(points, values);
    const std::size_t m = space.size();
    for (std::size_t e = 0; e < points.size(); ++e) {
      double* out = &values[e / m * (1 + m)];
      if (!space[e % m].periodic()) out[0] -= force[e % m] * points[e];
      out[1 + e % m] -= force[e % m];
    }
  };
  return dynamics;
}

Dynamics time_reversed(Dynamics dynamics) {
  dynamics.memory = [m = dynamics.space.size(), d = dynamics.memory_size, forwards = std::move(dynamics.memory)](
                        std::span<const double> points, std::span<double> values) {
    forwards(points, values);
    for (std::size_t point = 0; point < points.size() / m; ++point) {
      double* drift = &values[(point * (m + d) + m) * d];
      for (std::size_t i = 0; i < d; ++i) {
        for (std::size_t j = 0; j < i; ++j) std::swap(drift[i * d + j], drift[j * d + i]);
      }
    }
  };
  return dynamics;
}

LocalProperties properties_at(const Dynamics& dynamics, std::span<const double> point) {
  require_point(dynamics, point);
  std::vector<double> energy(1 + point.size());
  dynamics.free_energy(point, energy);
  LocalProperties properties{.free_energy = energy[0]};
  for (std::size_t cv = 0; cv < point.size(); ++cv) properties.force.push_back(-energy[1 + cv]);
  append_rows(properties.mass, inverse_of(inverse_mass_at(dynamics, point)));
  const auto [coupling, drift] = memory_at(dynamics, point);
  append_rows(properties.friction, -coupling * inverse_of(drift) * coupling.transpose());
  return properties;
}

std::vector<double> kernel_at(const Dynamics& dynamics, std::span<const double> point, double dt, std::size_t lags) {
  require_point(dynamics, point);
  const auto [coupling, drift] = memory_at(dynamics, point);
  const Eigen::MatrixXd step = matrix_exponential(dt * drift);
  Eigen::MatrixXd advanced = coupling;
  std::vector<double> kernel;
  for (std::size_t lag = 0; lag < lags; ++lag, advanced *= step) append_rows(kernel, advanced * coupling.transpose());
  return kernel;
}

}  // namespace sdgle
