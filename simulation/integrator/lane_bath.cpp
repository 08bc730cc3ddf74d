// The step of rational_rule.hpp, with 16 replicas side by side and the memory evaluated at every step.

#include <algorithm>
#include <tuple>
#include <utility>
#include <vector>

#include "simulation/integrator/bath.hpp"
#include "simulation/integrator/rational_rule.hpp"

namespace sdgle {
namespace {

struct ComplexLanes {
  PointLanes re = PointLanes::Zero();
  PointLanes im = PointLanes::Zero();
};

[[gnu::always_inline]] inline ComplexLanes operator*(const ComplexLanes& a, const ComplexLanes& b) {
  return {a.re * b.re - a.im * b.im, a.re * b.im + a.im * b.re};
}

[[gnu::always_inline]] inline void operator-=(ComplexLanes& a, const ComplexLanes& b) {
  a.re -= b.re;
  a.im -= b.im;
}

[[gnu::always_inline]] inline ComplexLanes reciprocal(const ComplexLanes& a) {
  const PointLanes scale = 1 / (a.re * a.re + a.im * a.im);
  return {a.re * scale, -a.im * scale};
}

class LaneBath final : public Bath {
 public:
  LaneBath(const Dynamics& dynamics, double step, LaneField memory)
      : hamiltonian_(dynamics, step),
        memory_(std::move(memory)),
        rule_(dynamics.midpoint_bath ? kMidpointRule : kPadeRule),
        noises_(dynamics.midpoint_bath ? 1 : 2),
        m_(dynamics.space.size()),
        size_(dynamics.memory_size),
        padded_(size_ + size_ % 2) {}

  [[nodiscard]] std::size_t state_size() const override { return m_ + padded_; }
  [[nodiscard]] std::size_t normals_per_step() const override { return noises_ * padded_; }
  [[nodiscard]] bool in_vectors() const override { return true; }

  void step(const PointLanes* x, std::size_t count, const float* from, const float* normals, float* to) const override {
    Hamiltonian::Terms terms(m_);
    hamiltonian_.evaluate(x, Hamiltonian::Wanted::kInverseMass, terms);
    terms.factor();
    step_at(terms, x, count, from, normals, to);
  }

  [[gnu::flatten]] void step_at(const Hamiltonian::Terms& terms, const PointLanes* x, std::size_t /*count*/,
                                const float* from, const float* normals, float* to) const override {
    const std::size_t m = m_;
    thread_local std::vector<PointLanes> entries;
    thread_local std::vector<ComplexLanes> work;
    entries.resize(padded_ * (m + 2));
    work.resize((padded_ + m) * (m + 1));
    for (std::size_t k = size_ * (m + 2); k < entries.size(); ++k) entries[k].setZero();
    memory_(x, false, entries.data());
    // A row for each entry of χ: R C, then R r_χ. And one for each CV: Cᵀ R C − z, then r_p + Cᵀ R r_χ.
    ComplexLanes* solved = work.data();
    ComplexLanes* system = solved + padded_ * (m + 1);
    const auto old = [from](std::size_t k) { return PointLanes::Map(from + k * kPointsAtOnce); };
    for (std::size_t e = 0; e < padded_; ++e) terms.whiten(&entries[e * (m + 2)]);
    for (std::size_t e = 0; e < padded_; e += 2) {
      solve_block(&entries[e * (m + 2)], from + (m + e) * kPointsAtOnce, normals + noises_ * e * kPointsAtOnce,
                  solved + e * (m + 1));
    }
    for (std::size_t i = 0; i < m; i += 2) {
      for (std::size_t j = 0; j <= m; ++j) {
        const std::size_t next = std::min(i + 1, m - 1);
        ComplexLanes upper;
        ComplexLanes lower;
        const PointLanes* coupling = entries.data();
        const ComplexLanes* term = solved + j;
        for (std::size_t e = 0; e < padded_; ++e, coupling += m + 2, term += m + 1) {
          upper.re += coupling[i] * term->re;
          upper.im += coupling[i] * term->im;
          lower.re += coupling[next] * term->re;
          lower.im += coupling[next] * term->im;
        }
        system[next * (m + 1) + j] = lower;
        system[i * (m + 1) + j] = upper;
      }
    }
    for (std::size_t i = 0; i < m; ++i) {
      ComplexLanes* row = system + i * (m + 1);
      row[i].re -= static_cast<float>(rule_.pole.real());
      row[i].im -= static_cast<float>(rule_.pole.imag());
      row[m].re += rule_.turn * rule_.state * old(i);
      row[m].im += rule_.state * old(i);
    }
    eliminate(system);
    const auto momentum = [&](std::size_t i) -> const ComplexLanes& { return system[i * (m + 1) + m]; };
    for (std::size_t i = 0; i < m; ++i)
      PointLanes::Map(to + i * kPointsAtOnce) = rule_.kept * old(i) + 4 * kRootThree * momentum(i).im;
    for (std::size_t e = 0; e < padded_; ++e, solved += m + 1) {
      PointLanes change = solved[m].im;
      for (std::size_t i = 0; i < m; ++i) change -= solved[i].re * momentum(i).im + solved[i].im * momentum(i).re;
      PointLanes::Map(to + (m + e) * kPointsAtOnce) = rule_.kept * old(m + e) + 4 * kRootThree * change;
    }
  }

 private:
  void solve_block(const PointLanes* first, const float* state, const float* normals, ComplexLanes* solved) const {
    const std::size_t m = m_;
    const PointLanes* second = first + m + 2;
    const auto [a, b, c, d] = std::tie(first[m], first[m + 1], second[m], second[m + 1]);
    const PointLanes root = (-2 * a).sqrt();
    const PointLanes mixed = -(b + c) / root.max(1e-18F);
    const PointLanes rest = (-2 * d - mixed * mixed).max(0).sqrt();
    const auto lanes = [](const float* numbers, std::size_t k) { return PointLanes::Map(numbers + k * kPointsAtOnce); };
    const std::size_t extra = 2 * (noises_ - 1);
    ComplexLanes r[2];
    r[0].im = rule_.state * lanes(state, 0) + rule_.noise * root * lanes(normals, 0);
    r[1].im = rule_.state * lanes(state, 1) + rule_.noise * (mixed * lanes(normals, 0) + rest * lanes(normals, 1));
    r[0].re = rule_.turn * r[0].im + rule_.extra_noise * root * lanes(normals, extra);
    r[1].re =
        rule_.turn * r[1].im + rule_.extra_noise * (mixed * lanes(normals, extra) + rest * lanes(normals, extra + 1));

    // R is the adjugate of Γ − z over its determinant.
    const PointLanes shift = PointLanes::Constant(static_cast<float>(-rule_.pole.imag()));
    const ComplexLanes diagonal[2] = {{d - static_cast<float>(rule_.pole.real()), shift},
                                      {a - static_cast<float>(rule_.pole.real()), shift}};
    ComplexLanes determinant = diagonal[0] * diagonal[1];
    determinant.re -= b * c;
    const ComplexLanes scale = reciprocal(determinant);
    for (std::size_t row = 0; row < 2; ++row, solved += m + 1) {
      const ComplexLanes own = diagonal[row] * scale;
      const ComplexLanes other{(row == 0 ? b : c) * scale.re, (row == 0 ? b : c) * scale.im};
      const PointLanes* near = row == 0 ? first : second;
      const PointLanes* far = row == 0 ? second : first;
      for (std::size_t j = 0; j < m; ++j) {
        solved[j].re = own.re * near[j] - other.re * far[j];
        solved[j].im = own.im * near[j] - other.im * far[j];
      }
      solved[m] = own * r[row];
      solved[m] -= other * r[1 - row];
    }
  }

  // The last column becomes the solution. The Hermitian part is negative definite, so no pivot vanishes.
  void eliminate(ComplexLanes* system) const {
    const std::size_t m = m_;
    const auto at = [&](std::size_t i, std::size_t j) -> ComplexLanes& { return system[i * (m + 1) + j]; };
    for (std::size_t p = 0; p < m; ++p) {
      const ComplexLanes pivot = reciprocal(at(p, p));
      for (std::size_t j = p + 1; j <= m; ++j) at(p, j) = at(p, j) * pivot;
      for (std::size_t i = p + 1; i < m; ++i) {
        for (std::size_t j = p + 1; j <= m; ++j) at(i, j) -= at(i, p) * at(p, j);
      }
    }
    for (std::size_t p = m; p-- > 0;) {
      for (std::size_t i = 0; i < p; ++i) at(i, m) -= at(i, p) * at(p, m);
    }
  }

  Hamiltonian hamiltonian_;
  LaneField memory_;
  RationalRule rule_;
  std::size_t noises_;  // for each entry
  std::size_t m_;
  std::size_t size_;
  std::size_t padded_;
};

}  // namespace

std::unique_ptr<Bath> make_lane_bath(const Dynamics& dynamics, double step) {
  LaneField memory = lanes_of(dynamics.memory, {dynamics.space, dynamics.kT, step});
  return memory ? std::make_unique<LaneBath>(dynamics, step, std::move(memory)) : nullptr;
}

}  // namespace sdgle
