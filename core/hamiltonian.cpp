#include "core/hamiltonian.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"
#include "core/transposition.hpp"

namespace sdgle {
namespace {

// The table reaches this far beyond the range of a CV that is not periodic. Further out the fields are called. The ends
// of the range, where the wall begins, fall on nodes.
constexpr float kTableMargin = 1.0F / 14;
constexpr std::array<std::size_t, limits::kTabulatedVariables> kTableIntervals = {4096, 256, 48};
// A table of the force alone can be finer.
constexpr std::array<std::size_t, limits::kTabulatedVariables> kForceTableIntervals = {4096, 256, 96};

constexpr std::size_t kShortRow = 4;

// M, from the row-major M⁻¹ = L Lᵀ.
void write_mass(const double* inverse_mass, std::size_t m, double* mass) {
  double factor[limits::kVariables * limits::kVariables];
  std::copy_n(inverse_mass, m * m, factor);
  factor_in_place(factor, m, "the mass");
  // L⁻¹ in place, a column at a time.
  for (std::size_t i = 0; i < m; ++i) factor[i * m + i] = 1 / factor[i * m + i];
  for (std::size_t j = 0; j < m; ++j) {
    for (std::size_t i = j + 1; i < m; ++i) {
      double total = 0;
      for (std::size_t k = j; k < i; ++k) total += factor[i * m + k] * factor[k * m + j];
      factor[i * m + j] = -total * factor[i * m + i];
    }
  }
  for (std::size_t i = 0; i < m; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      double total = 0;
      for (std::size_t k = i; k < m; ++k) total += factor[k * m + i] * factor[k * m + j];
      mass[i * m + j] = mass[j * m + i] = total;
    }
  }
}

}  // namespace

Hamiltonian::Terms::Terms(std::size_t variables)
    : m_(variables),
      values_(whole_vectors((1 + m_) * m_ * m_ + m_)),
      factor_(m_ * m_),
      work_((2 + m_) * m_),
      points_(kPointsAtOnce * m_),
      exact_(kPointsAtOnce * (values_.size() + 1)),
      rounded_(kPointsAtOnce * values_.size()) {}

void Hamiltonian::Terms::drift(const PointLanes* p, float time, int iterations, PointLanes* move) {
  if (constant_mass_) {
    for (std::size_t i = 0; i < m_; ++i) move[i] = time * velocity(i, p);
    return;
  }
  // The move at fixed M, then its slope along each CV, then room for the next guess.
  for (std::size_t row = 0; row < (1 + m_) * m_; ++row) work_[row] = time * velocity(row, p);
  PointLanes* next = &work_[(1 + m_) * m_];
  for (std::size_t i = 0; i < m_; ++i) move[i] = work_[i];
  for (int iteration = 0; iteration < iterations; ++iteration) {
    for (std::size_t i = 0; i < m_; ++i) {
      next[i] = work_[i];
      for (std::size_t k = 0; k < m_; ++k) next[i] += work_[(1 + k) * m_ + i] * move[k];
    }
    for (std::size_t i = 0; i < m_; ++i) move[i] = next[i];
  }
}

void Hamiltonian::Terms::factor() {
  if (constant_mass_) return;
  for (std::size_t i = 0; i < m_; ++i) {
    for (std::size_t j = 0; j <= i; ++j) {
      PointLanes rest = values_[i * m_ + j];
      for (std::size_t k = 0; k < j; ++k) rest -= factor_[i * m_ + k] * factor_[j * m_ + k];
      factor_[i * m_ + j] = i == j ? PointLanes(rest.sqrt()) : PointLanes(rest / factor_[j * m_ + j]);
    }
  }
}

void Hamiltonian::Terms::whiten(PointLanes* p) const {
  for (std::size_t i = 0; i < m_; ++i) {
    PointLanes total = factor_[i * m_ + i] * p[i];
    for (std::size_t j = i + 1; j < m_; ++j) total += factor_[j * m_ + i] * p[j];
    p[i] = total;
  }
}

void Hamiltonian::Terms::unwhiten(PointLanes* y) const {
  for (std::size_t i = m_; i-- > 0;) {
    for (std::size_t j = i + 1; j < m_; ++j) y[i] -= factor_[j * m_ + i] * y[j];
    y[i] /= factor_[i * m_ + i];
  }
}

void Hamiltonian::Terms::velocity_to_momentum(PointLanes* v) const {
  for (std::size_t i = 0; i < m_; ++i) {
    for (std::size_t j = 0; j < i; ++j) v[i] -= factor_[i * m_ + j] * v[j];
    v[i] /= factor_[i * m_ + i];
  }
  unwhiten(v);
}

Hamiltonian::Hamiltonian(Dynamics dynamics, double time_unit, const Hamiltonian* like)
    : dynamics_(std::move(dynamics)) {
  const std::size_t m = dynamics_.space.size();
  if (m == 0 || m > limits::kVariables) fail("a model has 1 to {} CVs, not {}", limits::kVariables, m);
  for (const Variable& variable : dynamics_.space) {
    if (!(variable.span() > 0)) fail("the CV '{}' needs a period or a range with lower < upper", variable.name);
  }
  const std::size_t mass_fields = (1 + m) * m * m;
  first_field_ = dynamics_.constant_mass ? mass_fields : 0;
  fields_ = mass_fields + m - first_field_;
  row_ = fields_ <= kShortRow ? kShortRow : whole_vectors(fields_);
  for (std::size_t field = 0; field < mass_fields; ++field) {
    const double along = field < m * m ? 1 : length(field / (m * m) - 1);
    mass_units_.push_back(dynamics_.kT * time_unit / length(field / m % m) * time_unit / length(field % m) * along);
  }
  if (dynamics_.constant_mass) set_masses({&dynamics_, 1});
  if (m > limits::kTabulatedVariables) {
    lane_energy_ = lanes_of(dynamics_.free_energy, {dynamics_.space, dynamics_.kT, time_unit});
    lane_mass_ = lanes_of(dynamics_.inverse_mass, {dynamics_.space, dynamics_.kT, time_unit});
    return;
  }
  intervals_ = (dynamics_.constant_mass ? kForceTableIntervals : kTableIntervals)[m - 1];
  if (like == nullptr) {
    fill_table();
  } else if (like->intervals_ == intervals_ && like->fields_ == fields_) {
    table_ = like->table_;
  } else {
    fail("a table can be shared only between models of the same CVs and kind of mass");
  }
}

void Hamiltonian::set_masses(std::span<const Dynamics> models) {
  const std::size_t m = dynamics_.space.size();
  std::vector<double> point(m);
  for (std::size_t cv = 0; cv < m; ++cv) point[cv] = origin(cv);
  constant_mass_.resize(m * m);
  for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) {
    const Eigen::MatrixXd inverse = inverse_mass_at(models[lane % models.size()], point);
    for (std::size_t e = 0; e < m * m; ++e) constant_mass_[e][lane] = static_cast<float>(inverse(e) * mass_units_[e]);
  }
}

// From the first `count` points of `work`, in the CVs' own units, to row_ values a point.
void Hamiltonian::compute(std::size_t count, Wanted wanted, Terms& work, float* values) const {
  const std::size_t m = work.m_;
  const std::size_t mass_fields = fields_ - m;
  const std::span points(work.points_.data(), count * m);
  const std::span masses(work.exact_.data(), count * mass_fields);
  const std::span energies(work.exact_.data() + masses.size(), count * (1 + m));
  if (mass_fields > 0) dynamics_.inverse_mass(points, masses);
  if (wanted == Wanted::kEverything) dynamics_.free_energy(points, energies);
  for (std::size_t point = 0; point < count; ++point, values += row_) {
    const double* inverse = masses.data() + point * mass_fields;
    for (std::size_t field = 0; field < mass_fields; ++field) {
      values[field] = static_cast<float>(inverse[field] * mass_units_[field]);
    }
    if (wanted != Wanted::kEverything) continue;
    // ∂ ln det M = −tr(M ∂M⁻¹)
    double mass[limits::kVariables * limits::kVariables];
    if (mass_fields > 0) write_mass(inverse, m, mass);
    const auto entries = [m](const double* matrix) { return Eigen::VectorXd::Map(matrix, m * m); };
    for (std::size_t k = 0; k < m; ++k) {
      const double trace = mass_fields == 0 ? 0 : entries(mass).dot(entries(inverse + (1 + k) * m * m));
      const double slope = energies[point * (1 + m) + 1 + k] / dynamics_.kT - 0.5 * trace;
      values[mass_fields + k] = static_cast<float>(slope * length(k));
    }
  }
}

void Hamiltonian::fill_table() {
  const std::size_t m = dynamics_.space.size();
  std::size_t nodes = 1;
  for (std::size_t cv = 0; cv < m; ++cv) nodes *= intervals_ + 1;
  std::vector<PointLanes> table(whole_vectors(nodes * row_) / kPointsAtOnce, PointLanes::Zero());
  constexpr std::size_t kNodesInTask = 64 * kPointsAtOnce;
  parallel_for((nodes - 1) / kNodesInTask + 1, [&](std::size_t task) {
    Terms work(m);
    const std::size_t end = std::min(nodes, (task + 1) * kNodesInTask);
    for (std::size_t first = task * kNodesInTask; first < end; first += kPointsAtOnce) {
      const std::size_t count = std::min(kPointsAtOnce, end - first);
      for (std::size_t point = 0; point < count; ++point) {
        for (std::size_t cv = 0, rest = first + point; cv < m; ++cv, rest /= intervals_ + 1) {
          const double margin = dynamics_.space[cv].periodic() ? 0 : kTableMargin;
          const double share = static_cast<double>(rest % (intervals_ + 1)) / static_cast<double>(intervals_);
          work.points_[point * m + cv] = origin(cv) + length(cv) * (share * (1 + 2 * margin) - margin);
        }
      }
      compute(count, Wanted::kEverything, work, table[0].data() + first * row_);
    }
  });
  table_ = std::make_shared<const std::vector<PointLanes>>(std::move(table));
}

// Multilinear. Returns false if a point is off the table, or not finite.
template <std::size_t Variables, bool ConstantMass>
bool Hamiltonian::interpolate(const PointLanes* x, Terms& terms) const {
  constexpr std::size_t kFields = (ConstantMass ? 0 : (1 + Variables) * Variables * Variables) + Variables;
  constexpr std::size_t kCorners = 1 << Variables;
  const auto intervals = static_cast<float>(intervals_);
  std::array<PointLanes, kCorners> weights;
  std::array<int, kCorners> offsets{};
  Eigen::Array<int, kPointsAtOnce, 1> base = Eigen::Array<int, kPointsAtOnce, 1>::Zero();
  weights[0].setOnes();
  auto stride = static_cast<int>(row_);
  for (std::size_t cv = 0; cv < Variables; ++cv, stride *= static_cast<int>(intervals_ + 1)) {
    const PointLanes at = dynamics_.space[cv].periodic()
                              ? PointLanes((x[cv] - x[cv].floor()) * intervals)
                              : PointLanes((x[cv] + kTableMargin) * (intervals / (1 + 2 * kTableMargin)));
    const PointLanes cell = at.floor().max(0).min(intervals - 1);
    const PointLanes share = at - cell;
    if (!((share * (1 - share)).min(0).sum() + 0 * share.sum() >= 0)) return false;
    base += cell.cast<int>() * stride;
    for (std::size_t corner = 0, done = std::size_t{1} << cv; corner < done; ++corner) {
      offsets[done + corner] = offsets[corner] + stride;
      weights[done + corner] = weights[corner] * share;
      weights[corner] -= weights[done + corner];
    }
  }
  const float* table = table_->front().data();
  const int* index = base.data();
  if constexpr (kFields <= kShortRow) {
    using Row = Eigen::Array<float, kShortRow, 1>;
    alignas(PointLanes) float rows[kPointsAtOnce][kShortRow];
    for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) {
      const Row first = Row::Map(table + index[lane]);
      Row total = first;
      for (std::size_t corner = 1; corner < kCorners; ++corner) {
        total += weights[corner][lane] * (Row::Map(table + index[lane] + offsets[corner]) - first);
      }
      Row::Map(rows[lane]) = total;
    }
    // The terms are padded to whole vectors, so there is room for a whole row.
    transpose_rows([&](std::size_t lane) { return rows[lane]; }, &terms.values_[first_field_]);
  } else {
    // A vector holds 16 fields of one point, until the transposition.
    for (std::size_t first = 0; first < kFields; first += kPointsAtOnce) {
      PointLanes rows[kPointsAtOnce];
      for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) {
        rows[lane] = weights[0][lane] * PointLanes::Map(table + first + index[lane]);
        for (std::size_t corner = 1; corner < kCorners; ++corner) {
          rows[lane] += weights[corner][lane] * PointLanes::Map(table + first + index[lane] + offsets[corner]);
        }
      }
      for (std::size_t k = 0; k < kPointsAtOnce && first + k < kFields; k += kShortRow) {
        transpose_rows([&](std::size_t lane) { return &rows[lane][k]; }, &terms.values_[first + k]);
      }
    }
  }
  return true;
}

void Hamiltonian::evaluate_in_lanes(const PointLanes* x, Wanted wanted, Terms& terms) const {
  const std::size_t m = terms.m_;
  PointLanes* gradient = &terms.values_[(1 + m) * m * m];
  if (dynamics_.constant_mass) return lane_energy_(x, true, gradient);
  lane_mass_(x, wanted != Wanted::kNearbyMass, terms.values_.data());
  if (wanted != Wanted::kEverything) return;
  lane_energy_(x, true, terms.work_.data());
  for (std::size_t cv = 0; cv < m; ++cv) gradient[cv] += terms.work_[cv];
}

void Hamiltonian::evaluate(const PointLanes* x, Wanted wanted, Terms& terms) const {
  const std::size_t m = terms.m_;
  const bool constant = dynamics_.constant_mass;
  if (constant && !terms.constant_mass_) {
    std::ranges::copy(constant_mass_, terms.values_.begin());
    terms.factor();
    terms.constant_mass_ = true;
  }
  if (constant && wanted != Wanted::kEverything) return;
  if (m == 1 && (constant ? interpolate<1, true>(x, terms) : interpolate<1, false>(x, terms))) return;
  if (m == 2 && (constant ? interpolate<2, true>(x, terms) : interpolate<2, false>(x, terms))) return;
  if (m == 3 && (constant ? interpolate<3, true>(x, terms) : interpolate<3, false>(x, terms))) return;
  for (std::size_t cv = 0; cv < m; ++cv) {
    if (!x[cv].allFinite())
      fail<UnstableRun>("the simulation diverged: '{}' is no longer finite", dynamics_.space[cv].name);
  }
  if (lane_energy_ && (constant || lane_mass_)) return evaluate_in_lanes(x, wanted, terms);
  for (std::size_t cv = 0; cv < m; ++cv) {
    for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) {
      terms.points_[lane * m + cv] = origin(cv) + length(cv) * x[cv][lane];
    }
  }
  compute(kPointsAtOnce, wanted, terms, terms.rounded_.data());
  for (std::size_t field = 0; field < fields_; ++field) {
    for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) {
      terms.values_[first_field_ + field][lane] = terms.rounded_[lane * row_ + field];
    }
  }
}

}  // namespace sdgle
