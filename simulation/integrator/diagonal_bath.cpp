// The midpoint rule for a diagonal Γ. With c the whitened coupling of an entry and λ its rate, both times Δt, and
// a = 1 / (1 + λ/2), the momenta's mean over the step solves an m × m system:
//
//     (I + Σ a c cᵀ / 4) p̄ = p − Σ a c (χ + √(2λ) ξ / 2) / 2
//     p' = 2 p̄ − p          χ' = χ + a (c · p̄ − λ χ + √(2λ) ξ)
//
// Along a single CV, H is the slope of some h(q), and only λ changes h − χ. Each cell has its own tangent of h, so a
// slow entry would slip whenever q changes cells, and forget far too soon. So such an entry also gains the difference
// between the new tangent and the old, at the point where the last step ended. With more CVs it slips anyway, as H has
// a curl.

#include <algorithm>
#include <cmath>
#include <deque>
#include <vector>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/linear_algebra.hpp"
#include "core/transposition.hpp"
#include "simulation/integrator/bath.hpp"
#include "simulation/integrator/bath_cells.hpp"

namespace sdgle {
namespace {

class DiagonalBath final : public Bath {
 public:
  DiagonalBath(std::span<const Dynamics> models, double step)
      : m_(models[0].space.size()),
        entries_(models[0].memory_size),
        uniform_(std::ranges::all_of(models, BathCells::uniform)),
        anchored_(m_ == 1 && !uniform_),
        numbers_(whole_vectors((m_ + 1 + (anchored_ ? 2 : 0)) * entries_)) {
    turns_.assign(entries_, PointLanes::Zero());
    for (const Dynamics& dynamics : models) {
      if (!has_diagonal_bath(dynamics) || dynamics.memory_size != entries_ || dynamics.space.size() != m_) {
        fail("models run side by side only with constant masses and diagonal memories of one size");
      }
      grids_.emplace_back(dynamics.space,
                          anchored_ ? with_tangents(dynamics, step, models.size()) : coefficients_of(dynamics, step),
                          uniform_);
    }
    for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) grid_of_lane_[lane] = &grids_[lane % grids_.size()];
    if (!uniform_) return;
    constant_.resize(numbers_ + 2 * entries_ + m_ * m_);
    gather(std::vector<PointLanes>(m_, PointLanes::Zero()).data(), constant_.data());
    factor_system<0>(constant_.data(), &constant_[numbers_]);
  }

  [[nodiscard]] std::size_t state_size() const override { return m_ + entries_ + (anchored_ ? entries_ + 1 : 0); }
  [[nodiscard]] std::size_t normals_per_step() const override { return entries_; }
  [[nodiscard]] bool in_vectors() const override { return true; }
  [[nodiscard]] bool shares_normals() const override { return grids_.size() > 1; }

  void start(const PointLanes* x, float* state) const override {
    if (!anchored_) return;
    std::vector<PointLanes> numbers(numbers_);
    gather(x, numbers.data());
    note_tangents(x[0], PointLanes::Zero(), numbers.data(), state);
  }

  void step(const PointLanes* x, std::size_t /*count*/, const float* from, const float* normals,
            float* to) const override {
    thread_local std::vector<PointLanes> work;
    work.resize(std::max(work.size(), numbers_ + 4 * entries_ + m_ * m_ + 1));
    if (constant_.empty()) gather(x, work.data());
    if (anchored_) from = change_tangents(x[0], work.data(), from, &work[numbers_ + 3 * entries_ + m_ * m_]);
    const auto advance = m_ == 1   ? &DiagonalBath::advance_lanes<1>
                         : m_ == 2 ? &DiagonalBath::advance_lanes<2>
                         : m_ == 3 ? &DiagonalBath::advance_lanes<3>
                                   : &DiagonalBath::advance_lanes<0>;
    (this->*advance)(constant_.empty() ? work.data() : constant_.data(), from, normals, to, &work[numbers_]);
    if (anchored_) note_tangents(x[0], half_step_ * PointLanes::Map(to), work.data(), to);
  }

 private:
  // For each entry, its c and then its √(2λ), which spares each step a root.
  [[nodiscard]] BathCells::Compute coefficients_of(const Dynamics& dynamics, double step) const {
    const std::vector<double> anywhere(m_);
    const Eigen::MatrixXd whitening = step * cholesky_factor(inverse_mass_at(dynamics, anywhere), "the mass");
    return [this, whitening, step, memory = dynamics.memory](std::span<const double> centre) {
      std::vector<double> values((m_ + entries_) * entries_);
      memory(centre, values);
      BathCells::Coefficients coefficients(numbers_ / kPointsAtOnce, PointLanes::Zero());
      float* out = coefficients[0].data();
      for (std::size_t e = 0; e < entries_; ++e) {
        for (std::size_t i = 0; i < m_; ++i) {
          *out++ = static_cast<float>(matrix_at(values.data(), m_, entries_).col(e).dot(whitening.col(i)));
        }
        const double rate = -values[(m_ + e) * entries_ + e];
        if (!(rate >= 0)) fail("the memory's noise, −(Γ + Γᵀ), is not positive");
        *out++ = static_cast<float>(std::sqrt(2 * step * rate));
      }
      return coefficients;
    };
  }

  // For one CV. The intercept and the slope of each entry's tangent follow; they are 0 for a fast entry.
  [[nodiscard]] BathCells::Compute with_tangents(const Dynamics& dynamics, double step, std::size_t models) {
    constexpr float kSlowRoot = 0.2F;  // √(2λ)
    const Variable& variable = dynamics.space[0];
    const std::size_t cells = BathCells::per_variable(dynamics.space);
    const double width = 1 / static_cast<double>(cells);
    const double move =
        step * std::sqrt(dynamics.kT * inverse_mass_at(dynamics, std::vector{0.0})(0)) / variable.span();
    const BathCells::Compute compute = coefficients_of(dynamics, step);
    std::vector<BathCells::Coefficients> table(cells);
    for (std::size_t cell = 0; cell < cells; ++cell) {
      table[cell] = compute(std::vector{variable.lower + variable.span() * width * (static_cast<double>(cell) + 0.5)});
    }
    const auto in_own_lanes = [&](PointLanes& lanes, double value) {
      for (std::size_t lane = grids_.size(); lane < kPointsAtOnce; lane += models)
        lanes[lane] = static_cast<float>(value);
    };
    in_own_lanes(half_step_, move / 2);
    periodic_ = variable.periodic();
    for (std::size_t e = 0; e < entries_; ++e) {
      if (std::ranges::none_of(table, [&](const auto& cell) { return cell[0].data()[2 * e + 1] < kSlowRoot; }))
        continue;
      double height = 0;
      for (std::size_t cell = 0; cell < cells; ++cell) {
        float* numbers = table[cell][0].data();
        const double slope = numbers[2 * e] / move;
        numbers[2 * (entries_ + e)] = static_cast<float>(height - slope * width * static_cast<double>(cell));
        numbers[2 * (entries_ + e) + 1] = static_cast<float>(slope);
        height += slope * width;
      }
      in_own_lanes(turns_[e], periodic_ ? height : 0);
    }
    return [variable, table = std::move(table)](std::span<const double> centre) {
      return table[static_cast<std::size_t>((centre[0] - variable.lower) / variable.span() *
                                            static_cast<double>(table.size()))];
    };
  }

  // After (p, χ) the state holds each tangent's value where the step ends, and the x at which it was taken.
  void note_tangents(const PointLanes& x, const PointLanes& move, const PointLanes* numbers, float* state) const {
    const auto noted = [&](std::size_t k) { return PointLanes::Map(state + (1 + entries_ + k) * kPointsAtOnce); };
    noted(entries_) = x - (periodic_ ? 1.0F : 0.0F) * x.floor();
    const PointLanes end = noted(entries_) + move;
    const PointLanes* tangents = numbers + 2 * entries_;
    for (std::size_t e = 0; e < entries_; ++e) noted(e) = tangents[2 * e] + tangents[2 * e + 1] * end;
  }

  const float* change_tangents(const PointLanes& x, const PointLanes* numbers, const float* from,
                               PointLanes* changed) const {
    const auto old = [from](std::size_t k) { return PointLanes::Map(from + k * kPointsAtOnce); };
    const PointLanes wrapped = x - (periodic_ ? 1.0F : 0.0F) * x.floor();
    const PointLanes turned = (old(1 + 2 * entries_) - wrapped).rint();
    const PointLanes start = wrapped - half_step_ * old(0);
    const PointLanes* tangents = numbers + 2 * entries_;
    changed[0] = old(0);
    for (std::size_t e = 0; e < entries_; ++e) {
      changed[1 + e] =
          old(1 + e) + (tangents[2 * e] + tangents[2 * e + 1] * start - old(1 + entries_ + e) + turned * turns_[e]);
    }
    return changed[0].data();
  }

  void gather(const PointLanes* x, PointLanes* numbers) const {
    const Eigen::Array<int, kPointsAtOnce, 1> cells = grids_[0].cells_of(x).cast<int>();
    const float* rows[kPointsAtOnce];
    for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane)
      rows[lane] = grid_of_lane_[lane]->in_cell(cells[lane])->data();
    for (std::size_t first = 0, end = (m_ + (anchored_ ? 3 : 1)) * entries_; first < end; first += 4) {
      transpose_rows([&](std::size_t lane) { return rows[lane] + first; }, numbers + first);
    }
  }

  // For each entry a and λ; then the system's lower triangle, eliminated, with the reciprocals of its pivots. None
  // of those is below 1. A Variables of 0 is any m.
  template <std::size_t Variables>
  [[gnu::flatten]] void factor_system(const PointLanes* numbers, PointLanes* factors) const {
    constexpr std::size_t kMost = Variables > 0 ? Variables : limits::kVariables;
    const std::size_t m = Variables > 0 ? Variables : m_;
    PointLanes system[kMost][kMost];
    for (std::size_t i = 0; i < m; ++i) {
      for (std::size_t j = 0; j <= i; ++j) system[i][j].setConstant(i == j ? 1 : 0);
    }
    for (std::size_t e = 0; e < entries_; ++e) {
      const PointLanes* c = numbers + e * (m + 1);
      const PointLanes rate = 0.5F * c[m].square();
      const PointLanes a = *factors++ = 1 / (1 + 0.5F * rate);
      *factors++ = rate;
      for (std::size_t i = 0; i < m; ++i) {
        const PointLanes stiffness = 0.25F * a * c[i];
        for (std::size_t j = 0; j <= i; ++j) system[i][j] += stiffness * c[j];
      }
    }
    for (std::size_t k = 0; k < m; ++k) {
      factors[k * m + k] = 1 / system[k][k];
      for (std::size_t i = k + 1; i < m; ++i) {
        factors[i * m + k] = system[i][k] * factors[k * m + k];
        for (std::size_t j = k + 1; j <= i; ++j) system[i][j] -= factors[i * m + k] * system[j][k];
      }
    }
  }

  template <std::size_t Variables>
  [[gnu::flatten]] void advance_lanes(const PointLanes* numbers, const float* from, const float* normals, float* to,
                                      PointLanes* work) const {
    constexpr std::size_t kMost = Variables > 0 ? Variables : limits::kVariables;
    const std::size_t m = Variables > 0 ? Variables : m_;
    const auto old = [from](std::size_t k) { return PointLanes::Map(from + k * kPointsAtOnce); };
    const bool shared = grids_.size() > 1;
    if (!uniform_) factor_system<Variables>(numbers, work + entries_);
    const PointLanes* factors = uniform_ ? &constant_[numbers_] : work + entries_;
    const PointLanes* system = factors + 2 * entries_;
    PointLanes mean[kMost];
    for (std::size_t i = 0; i < m; ++i) mean[i] = old(i);
    for (std::size_t e = 0; e < entries_; ++e) {
      const PointLanes* c = numbers + e * (m + 1);
      PointLanes& kick = work[e] = c[m];
      shared ? kick *= normals[e] : kick *= PointLanes::Map(normals + e * kPointsAtOnce);
      const PointLanes pull = 0.5F * factors[2 * e] * (old(m + e) + 0.5F * kick);
      for (std::size_t i = 0; i < m; ++i) mean[i] -= c[i] * pull;
    }
    for (std::size_t k = 0; k < m; ++k) {
      for (std::size_t i = k + 1; i < m; ++i) mean[i] -= system[i * m + k] * mean[k];
    }
    for (std::size_t k = m; k-- > 0;) {
      mean[k] *= system[k * m + k];
      for (std::size_t i = k + 1; i < m; ++i) mean[k] -= system[i * m + k] * mean[i];
      PointLanes::Map(to + k * kPointsAtOnce) = 2 * mean[k] - old(k);
    }
    for (std::size_t e = 0; e < entries_; ++e) {
      const PointLanes* c = numbers + e * (m + 1);
      PointLanes change = work[e] - factors[2 * e + 1] * old(m + e);
      for (std::size_t i = 0; i < m; ++i) change += c[i] * mean[i];
      PointLanes::Map(to + (m + e) * kPointsAtOnce) = old(m + e) + factors[2 * e] * change;
    }
  }

  std::size_t m_;
  std::size_t entries_;
  bool uniform_;
  bool anchored_;
  std::size_t numbers_;  // of one lane's coefficients, padded
  bool periodic_ = false;
  PointLanes half_step_ = PointLanes::Zero();  // the move of x in half a step, for a whitened momentum of 1
  std::vector<PointLanes> turns_;              // what each h gains in one period
  std::deque<BathCells> grids_;
  const BathCells* grid_of_lane_[kPointsAtOnce]{};
  std::vector<PointLanes> constant_;  // the coefficients and their factors, where they do not depend on q
};

}  // namespace

bool has_diagonal_bath(const Dynamics& dynamics) {
  return dynamics.diagonal_memory && dynamics.midpoint_bath && dynamics.constant_mass &&
         (BathCells::fit(dynamics.space) || BathCells::uniform(dynamics));
}

std::unique_ptr<Bath> make_diagonal_bath(std::span<const Dynamics> models, double step) {
  return std::make_unique<DiagonalBath>(models, step);
}

}  // namespace sdgle
