#include "simulation/integrator/bath.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/linear_algebra.hpp"
#include "simulation/integrator/bath_cells.hpp"

namespace sdgle {
namespace {

// The factor of a covariance that rounding may have left just short of positive definite.
Eigen::MatrixXd noise_factor(Eigen::MatrixXd covariance) {
  covariance.diagonal().array() += 1e-12 * std::max(1.0, covariance.diagonal().maxCoeff());
  return cholesky_factor(covariance, "the memory's noise, −(Γ + Γᵀ),");
}

// A
Eigen::MatrixXd bath_drift(const Dynamics& dynamics, std::span<const double> point) {
  const auto [coupling, drift] = memory_at(dynamics, point);
  const Eigen::Index m = coupling.rows();
  const Eigen::Index d = coupling.cols();
  Eigen::MatrixXd a = Eigen::MatrixXd::Zero(m + d, m + d);
  a.bottomLeftCorner(d, m) = coupling.transpose() * cholesky_factor(inverse_mass_at(dynamics, point), "the mass");
  a.topRightCorner(m, d) = -a.bottomLeftCorner(d, m).transpose();
  a.bottomRightCorner(d, d) = drift;
  return a;
}

// For each 16 rows: the columns of E, then those of S that are not zero. Shorter columns are not padded, which spares
// the cache; the lanes that a load fills from the next column give numbers that nothing reads.
BathCells::Coefficients exact_columns(const Eigen::MatrixXd& a, bool midpoint) {
  const auto identity = Eigen::MatrixXd::Identity(a.rows(), a.rows());
  const Eigen::MatrixXd e =
      midpoint ? Eigen::MatrixXd(2 * inverse_of(identity - a / 2) - identity) : matrix_exponential(a);
  const Eigen::MatrixXd s = noise_factor(identity - e * e.transpose());
  const auto size = static_cast<std::size_t>(a.rows());
  std::vector<float> entries;
  const auto append = [&](const Eigen::MatrixXd& matrix, std::size_t first_row, std::size_t rows, std::size_t cols) {
    for (std::size_t k = 0; k < rows * cols; ++k) {
      // Numbers too small to matter would turn into slow subnormal products.
      const double entry = matrix(first_row + k % rows, k / rows);
      entries.push_back(std::abs(entry) < 1e-15 ? 0 : static_cast<float>(entry));
    }
  };
  for (std::size_t row = 0; row < size; row += kPointsAtOnce) {
    const std::size_t rows = std::min(kPointsAtOnce, size - row);
    append(e, row, rows, size);
    append(s, row, rows, row + rows);
  }
  BathCells::Coefficients columns(entries.size() / kPointsAtOnce + 2, PointLanes::Zero());
  std::ranges::copy(entries, columns[0].data());
  return columns;
}

class ExactBath final : public Bath {
 public:
  ExactBath(const Dynamics& dynamics, double step)
      : size_(dynamics.space.size() + dynamics.memory_size),
        cells_(
            dynamics.space,
            [dynamics, step](std::span<const double> q) {
              return exact_columns(step * bath_drift(dynamics, q), dynamics.midpoint_bath);
            },
            BathCells::uniform(dynamics)) {}

  [[nodiscard]] std::size_t state_size() const override { return whole_vectors(size_); }
  [[nodiscard]] std::size_t normals_per_step() const override { return size_; }

  void step(const PointLanes* x, std::size_t count, const float* from, const float* normals, float* to) const override {
    const std::size_t size = size_;
    const std::size_t stride = state_size();
    const auto cells = cells_.at(x, count);
    for (std::size_t lane = 0; lane < count; ++lane, from += stride, normals += size, to += stride) {
      const float* columns = cells[lane]->data();
      for (std::size_t row = 0; row < size; row += kPointsAtOnce) {
        const std::size_t noisy = std::min(size, row + kPointsAtOnce);
        const std::size_t rows = noisy - row;
        const auto column = [&](std::size_t j) { return PointLanes::Map(columns + j * rows); };
        PointLanes kept = PointLanes::Zero();
        PointLanes noise = PointLanes::Zero();
#pragma GCC unroll 4
        for (std::size_t j = 0; j < noisy; ++j) {
          kept += column(j) * from[j];
          noise += column(size + j) * normals[j];
        }
        for (std::size_t j = noisy; j < size; ++j) kept += column(j) * from[j];
        Eigen::Map<PointLanes>(to + row) = kept + noise;
        columns += (size + noisy) * rows;
      }
    }
  }

 private:
  std::size_t size_;
  BathCells cells_;
};

class DenseBath final : public Bath {
 public:
  DenseBath(Dynamics dynamics, double step) : dynamics_(std::move(dynamics)), step_(step) {}

  [[nodiscard]] std::size_t state_size() const override { return dynamics_.space.size() + dynamics_.memory_size; }
  [[nodiscard]] std::size_t normals_per_step() const override { return 2 * state_size(); }

  void step(const PointLanes* x, std::size_t count, const float* from, const float* normals, float* to) const override {
    const auto size = static_cast<Eigen::Index>(state_size());
    const auto vector_at = [size](const float* data) -> Eigen::VectorXd {
      return Eigen::Map<const Eigen::VectorXf>(data, size).cast<double>();
    };
    const double order = dynamics_.midpoint_bath ? 0 : 1;  // of the terms beyond the second
    std::vector<double> point(dynamics_.space.size());
    for (std::size_t lane = 0; lane < count; ++lane, from += size, normals += 2 * size, to += size) {
      write_lane_point(dynamics_.space, x, lane, point.data());
      const Eigen::MatrixXd a = step_ * bath_drift(dynamics_, point);
      const Eigen::MatrixXd g = noise_factor(-a - a.transpose());
      const Eigen::MatrixXd implicit = Eigen::MatrixXd::Identity(size, size) - a / 2 + order * a * a / 12;
      const Eigen::VectorXd y = vector_at(from);
      const Eigen::VectorXd push =
          a * (y + order * g * vector_at(normals + size) / std::sqrt(12.0)) + g * vector_at(normals);
      Eigen::Map<Eigen::VectorXf>(to, size) = (y + solve_linear(implicit, push)).cast<float>();
    }
  }

 private:
  Dynamics dynamics_;
  double step_;
};

}  // namespace

std::unique_ptr<Bath> make_exact_bath(const Dynamics& dynamics, double step) {
  return std::make_unique<ExactBath>(dynamics, step);
}

std::unique_ptr<Bath> make_dense_bath(const Dynamics& dynamics, double step) {
  return std::make_unique<DenseBath>(dynamics, step);
}

std::unique_ptr<Bath> make_bath(const Dynamics& dynamics, double step) {
  if (has_diagonal_bath(dynamics)) return make_diagonal_bath({&dynamics, 1}, step);
  const bool tabulated = BathCells::fit(dynamics.space) || BathCells::uniform(dynamics);
  const bool one_vector = dynamics.space.size() + dynamics.memory_size <= kPointsAtOnce;
  if (dynamics.paired_memory && !tabulated) {
    if (auto bath = make_lane_bath(dynamics, step)) return bath;
  }
  if (dynamics.paired_memory && !(tabulated && one_vector)) return make_paired_bath(dynamics, step);
  return tabulated ? make_exact_bath(dynamics, step) : make_dense_bath(dynamics, step);
}

}  // namespace sdgle
