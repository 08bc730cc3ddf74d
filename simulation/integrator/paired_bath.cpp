// The step of rational_rule.hpp, with the blocks of one replica side by side.

#include <algorithm>
#include <cmath>
#include <complex>
#include <optional>
#include <utility>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/linear_algebra.hpp"
#include "simulation/integrator/bath.hpp"
#include "simulation/integrator/bath_cells.hpp"
#include "simulation/integrator/rational_rule.hpp"

namespace sdgle {
namespace {

using Complex = std::complex<double>;

// One register's worth, so that few lanes go to waste.
constexpr std::size_t kBlocksAtOnce = std::max<std::size_t>(8, EIGEN_MAX_ALIGN_BYTES / sizeof(float));
using BlockLanes = Eigen::Array<float, kBlocksAtOnce, 1>;

// The coefficients of so many blocks, a vector each: G's lower triangle, R by rows, then C's two rows for each CV in
// turn.
enum PairedRow : std::size_t { kNoiseRows = 0, kRealRows = 3, kImaginaryRows = 7, kCouplingRows = 11 };

// Gauss-Jordan elimination. The Hermitian part is negative definite, so no pivot vanishes.
void invert_definite(Complex* a, std::size_t m) {
  // Unlike the operator, this does not stop to look for NaN.
  const auto times = [](Complex x, Complex y) {
    return Complex(x.real() * y.real() - x.imag() * y.imag(), x.real() * y.imag() + x.imag() * y.real());
  };
  for (std::size_t p = 0; p < m; ++p) {
    const Complex pivot = std::conj(a[p * m + p]) / std::norm(a[p * m + p]);
    a[p * m + p] = 1;
    for (std::size_t j = 0; j < m; ++j) a[p * m + j] = times(a[p * m + j], pivot);
    for (std::size_t i = 0; i < m; ++i) {
      if (i == p) continue;
      const Complex factor = std::exchange(a[i * m + p], 0);
      for (std::size_t j = 0; j < m; ++j) a[i * m + j] -= times(factor, a[p * m + j]);
    }
  }
}

// A replica's state is one vector of momenta, then for each vector of blocks their first entries and their second.
class PairedBath final : public Bath {
  static_assert(limits::kVariables <= kPointsAtOnce);

 public:
  PairedBath(const Dynamics& dynamics, double step)
      : dynamics_(dynamics),
        step_(step),
        rule_(dynamics.midpoint_bath ? kMidpointRule : kPadeRule),
        m_(dynamics.space.size()),
        blocks_((dynamics.memory_size + 1) / 2),
        vectors_((blocks_ + kBlocksAtOnce - 1) / kBlocksAtOnce),
        rows_(kCouplingRows + 2 * m_),
        size_(whole_vectors(vectors_ * rows_ * kBlocksAtOnce + 2 * m_ * m_) / kPointsAtOnce) {
    if (!BathCells::fit(dynamics.space) && !BathCells::uniform(dynamics)) return;
    cells_.emplace(
        dynamics.space,
        [this](std::span<const double> centre) {
          BathCells::Coefficients coefficients(size_);
          compute(centre, coefficients.data());
          return coefficients;
        },
        BathCells::uniform(dynamics));
  }

  [[nodiscard]] std::size_t state_size() const override { return kPointsAtOnce + 2 * kBlocksAtOnce * vectors_; }
  [[nodiscard]] std::size_t normals_per_step() const override { return 4 * blocks_; }
  [[nodiscard]] std::size_t memory_slot(std::size_t /*m*/, std::size_t e) const override {
    return kPointsAtOnce + kBlocksAtOnce * (e / 2 / kBlocksAtOnce * 2 + e % 2) + e / 2 % kBlocksAtOnce;
  }

  void step(const PointLanes* x, std::size_t count, const float* from, const float* normals, float* to) const override {
    const auto cells = cells_ ? cells_->at(x, count) : computed_at(x, count);
    const auto advance = m_ == 1   ? &PairedBath::advance_lanes<1>
                         : m_ == 2 ? &PairedBath::advance_lanes<2>
                         : m_ == 3 ? &PairedBath::advance_lanes<3>
                                   : &PairedBath::advance_lanes<0>;
    (this->*advance)(cells.data(), count, from, normals, to);
  }

 private:
  using Lanes = Eigen::Map<BlockLanes>;
  using ConstLanes = Eigen::Map<const BlockLanes>;

  static const BlockLanes* rows_of(const PointLanes* cell) { return reinterpret_cast<const BlockLanes*>(cell); }

  [[nodiscard]] std::array<const PointLanes*, kPointsAtOnce> computed_at(const PointLanes* x, std::size_t count) const {
    thread_local BathCells::Coefficients coefficients;
    coefficients.resize(count * size_);
    std::array<double, kPointsAtOnce * limits::kVariables> points{};
    std::array<const PointLanes*, kPointsAtOnce> found{};
    for (std::size_t lane = 0; lane < count; ++lane) {
      write_lane_point(dynamics_.space, x, lane, &points[lane * m_]);
      found[lane] = &coefficients[lane * size_];
    }
    compute({points.data(), count * m_}, coefficients.data());
    return found;
  }

  void compute(std::span<const double> points, PointLanes* out) const {
    const std::size_t count = points.size() / m_;
    const std::size_t memory_size = (m_ + dynamics_.memory_size) * dynamics_.memory_size;
    const std::size_t mass_size = (1 + m_) * m_ * m_;
    thread_local std::vector<double> values;
    values.resize(count * (memory_size + mass_size));
    const std::span memories = std::span(values).first(count * memory_size);
    const std::span masses = std::span(values).last(count * mass_size);
    dynamics_.memory(points, memories);
    dynamics_.inverse_mass(points, masses);
    for (std::size_t point = 0; point < count; ++point) {
      factor_in_place(&masses[point * mass_size], m_, "the mass");
      write_coefficients(&memories[point * memory_size], &masses[point * mass_size],
                         reinterpret_cast<BlockLanes*>(out + point * size_));
    }
  }

  // The rows of the blocks from `first` on. `system` gains their part of Cᵀ R C.
  void write_blocks(const double* memory, const double* mass_factor, std::size_t first, BlockLanes* rows,
                    Complex* system) const {
    using Wide = Eigen::Array<double, kBlocksAtOnce, 1>;
    const std::size_t d = dynamics_.memory_size;
    Wide drift[4];
    Wide coupling[2 * limits::kVariables];
    std::fill_n(drift, 4, Wide::Zero());
    std::fill_n(coupling, 2 * m_, Wide::Zero());
    for (std::size_t entry = 2 * first; entry < std::min(d, 2 * (first + kBlocksAtOnce)); ++entry) {
      const std::size_t lane = entry / 2 - first;
      const std::size_t i = entry % 2;
      for (std::size_t k = 0; k < m_; ++k) coupling[2 * k + i][lane] = step_ * memory[k * d + entry];
      const double* row = memory + (m_ + entry) * d + entry - i;
      drift[2 * i][lane] = step_ * row[0];
      if (entry - i + 1 < d) drift[2 * i + 1][lane] = step_ * row[1];
    }
    const auto set = [&](std::size_t row, const Wide& values) { rows[row] = values.cast<float>(); };

    const Wide root = (-2 * drift[0]).sqrt();
    const Wide mixed = -(drift[1] + drift[2]) / root.max(1e-100);
    const Wide rest = -2 * drift[3] - mixed * mixed;
    if (!(rest >= -1e-9 * mixed * mixed && root >= 0).all()) fail("the memory's noise, −(Γ + Γᵀ), is not positive");
    set(kNoiseRows, root);
    set(kNoiseRows + 1, mixed);
    set(kNoiseRows + 2, rest.max(0).sqrt());

    // R is the adjugate of Γ − z over its determinant.
    Wide re[4] = {drift[3] - rule_.pole.real(), -drift[1], -drift[2], drift[0] - rule_.pole.real()};
    Wide im[4];
    const Wide det_re = re[0] * re[3] - re[1] * re[2] - rule_.pole.imag() * rule_.pole.imag();
    const Wide det_im = -rule_.pole.imag() * (re[0] + re[3]);
    const Wide scale = 1 / (det_re * det_re + det_im * det_im);
    for (std::size_t e = 0; e < 4; ++e) {
      const double imaginary = e % 3 == 0 ? -rule_.pole.imag() : 0;
      im[e] = (imaginary * det_re - re[e] * det_im) * scale;
      re[e] = (re[e] * det_re + imaginary * det_im) * scale;
      set(kRealRows + e, re[e]);
      set(kImaginaryRows + e, im[e]);
    }

    for (std::size_t e = 0; e < 2 * m_; ++e) {
      const std::size_t cv = e / 2;
      coupling[e] *= mass_factor[cv * m_ + cv];
      for (std::size_t k = cv + 1; k < m_; ++k) coupling[e] += coupling[2 * k + e % 2] * mass_factor[k * m_ + cv];
      set(kCouplingRows + e, coupling[e]);
    }
    for (std::size_t j = 0; j < m_; ++j) {
      const auto times_c = [&](const Wide* r) -> Wide { return r[0] * coupling[2 * j] + r[1] * coupling[2 * j + 1]; };
      const Wide parts[4] = {times_c(re), times_c(re + 2), times_c(im), times_c(im + 2)};
      for (std::size_t i = 0; i < m_; ++i) {
        const auto total = [&](const Wide* v) { return (coupling[2 * i] * v[0] + coupling[2 * i + 1] * v[1]).sum(); };
        system[i * m_ + j] += Complex(total(parts), total(parts + 2));
      }
    }
  }

  // After the rows of the blocks come the real and imaginary parts of (Cᵀ R C − z)⁻¹.
  void write_coefficients(const double* memory, const double* mass_factor, BlockLanes* out) const {
    thread_local std::array<Complex, limits::kVariables * limits::kVariables> system;
    std::fill_n(system.begin(), m_ * m_, 0);
    for (std::size_t cv = 0; cv < m_; ++cv) system[cv * (m_ + 1)] = -rule_.pole;
    for (std::size_t vector = 0; vector < vectors_; ++vector) {
      write_blocks(memory, mass_factor, vector * kBlocksAtOnce, out + vector * rows_, system.data());
    }
    invert_definite(system.data(), m_);
    float* inverse = out[vectors_ * rows_].data();
    for (std::size_t e = 0; e < m_ * m_; ++e) {
      inverse[2 * e] = static_cast<float>(system[e].real());
      inverse[2 * e + 1] = static_cast<float>(system[e].imag());
    }
  }

  // Each pass goes through all lanes, so that the lanes' chains of dependent operations overlap. 0 is any m.
  template <std::size_t Variables>
  void advance_lanes(const PointLanes* const* cells, std::size_t count, const float* from, const float* normals,
                     float* to) const {
    constexpr std::size_t kMost = Variables > 0 ? Variables : limits::kVariables;
    const std::size_t m = Variables > 0 ? Variables : m_;
    const std::size_t stride = state_size();
    const RationalRule rule = rule_;
    float sums[kPointsAtOnce][2 * kMost];
    for (std::size_t lane = 0; lane < count; ++lane) {
      BlockLanes parts[2 * kMost];
      std::fill_n(parts, 2 * m, BlockLanes::Zero());
      for (std::size_t vector = 0; vector < vectors_; ++vector) {
        // The table outgrows the second-level cache.
        const BlockLanes* next = rows_of(cells[std::min(lane + 2, count - 1)]) + vector * rows_;
        for (std::size_t row = 0; row < kCouplingRows + 2 * m; row += 64 / sizeof(BlockLanes))
          __builtin_prefetch(next + row);
        const std::size_t used = std::min(kBlocksAtOnce, blocks_ - vector * kBlocksAtOnce);
        const std::size_t at = lane * stride + kPointsAtOnce + 2 * kBlocksAtOnce * vector;
        solve_blocks(rule, rows_of(cells[lane]) + vector * rows_, m, from + at, normals, used, to + at, parts);
        normals += 4 * used;
      }
      for (std::size_t e = 0; e < 2 * m; ++e) sums[lane][e] = parts[e].sum();
    }
    for (std::size_t lane = 0; lane < count; ++lane, from += stride, to += stride) {
      const float* inverse = rows_of(cells[lane])[vectors_ * rows_].data();
      float momenta[2 * kMost];
      std::fill_n(momenta, 2 * m, 0);
      for (std::size_t j = 0; j < m; ++j) {
        const float re = sums[lane][2 * j] + rule.turn * rule.state * from[j];
        const float im = sums[lane][2 * j + 1] + rule.state * from[j];
        for (std::size_t i = 0; i < m; ++i) {
          momenta[2 * i] += inverse[2 * (i * m + j)] * re - inverse[2 * (i * m + j) + 1] * im;
          momenta[2 * i + 1] += inverse[2 * (i * m + j)] * im + inverse[2 * (i * m + j) + 1] * re;
        }
      }
      for (std::size_t i = 0; i < m; ++i) to[i] = rule.kept * from[i] + 4 * kRootThree * momenta[2 * i + 1];
      for (std::size_t vector = 0; vector < vectors_; ++vector) {
        subtract_coupling(rows_of(cells[lane]) + vector * rows_, m, momenta,
                          to + kPointsAtOnce + 2 * kBlocksAtOnce * vector);
      }
    }
  }

  // With t = R r_χ: χ' = χ + 4√3 Im t, and `parts` gains the terms of Cᵀ t, real and imaginary in turn.
  [[gnu::always_inline]] static void solve_blocks(const RationalRule& rule, const BlockLanes* rows, std::size_t m,
                                                  const float* from, const float* normals, std::size_t used, float* to,
                                                  BlockLanes* parts) {
    const BlockLanes* g = rows + kNoiseRows;
    const BlockLanes* re = rows + kRealRows;
    const BlockLanes* im = rows + kImaginaryRows;
    const auto normal = [&](std::size_t k) { return ConstLanes(normals + k * used); };
    const BlockLanes y0 = ConstLanes(from);
    const BlockLanes y1 = ConstLanes(from + kBlocksAtOnce);
    const BlockLanes im0 = rule.state * y0 + rule.noise * g[0] * normal(2);
    const BlockLanes im1 = rule.state * y1 + rule.noise * (g[1] * normal(2) + g[2] * normal(3));
    const BlockLanes re0 = rule.turn * im0 + rule.extra_noise * g[0] * normal(0);
    const BlockLanes re1 = rule.turn * im1 + rule.extra_noise * (g[1] * normal(0) + g[2] * normal(1));
    const BlockLanes t_re0 = re[0] * re0 - im[0] * im0 + re[1] * re1 - im[1] * im1;
    const BlockLanes t_im0 = re[0] * im0 + im[0] * re0 + re[1] * im1 + im[1] * re1;
    const BlockLanes t_re1 = re[2] * re0 - im[2] * im0 + re[3] * re1 - im[3] * im1;
    const BlockLanes t_im1 = re[2] * im0 + im[2] * re0 + re[3] * im1 + im[3] * re1;
    Lanes(to + 0) = rule.kept * y0 + 4 * kRootThree * t_im0;
    Lanes(to + kBlocksAtOnce) = rule.kept * y1 + 4 * kRootThree * t_im1;
    for (std::size_t i = 0; i < m; ++i) {
      const BlockLanes* c = rows + kCouplingRows + 2 * i;
      parts[2 * i] += c[0] * t_re0 + c[1] * t_re1;
      parts[2 * i + 1] += c[0] * t_im0 + c[1] * t_im1;
    }
  }

  // χ' −= 4√3 Im (R C x_p)
  [[gnu::always_inline]] static void subtract_coupling(const BlockLanes* rows, std::size_t m, const float* momenta,
                                                       float* to) {
    const BlockLanes* re = rows + kRealRows;
    const BlockLanes* im = rows + kImaginaryRows;
    BlockLanes re0 = BlockLanes::Zero();
    BlockLanes im0 = re0;
    BlockLanes re1 = re0;
    BlockLanes im1 = re0;
    for (std::size_t i = 0; i < m; ++i) {
      const BlockLanes* c = rows + kCouplingRows + 2 * i;
      re0 += c[0] * momenta[2 * i];
      im0 += c[0] * momenta[2 * i + 1];
      re1 += c[1] * momenta[2 * i];
      im1 += c[1] * momenta[2 * i + 1];
    }
    Lanes(to + 0) -= 4 * kRootThree * (re[0] * im0 + im[0] * re0 + re[1] * im1 + im[1] * re1);
    Lanes(to + kBlocksAtOnce) -= 4 * kRootThree * (re[2] * im0 + im[2] * re0 + re[3] * im1 + im[3] * re1);
  }

  Dynamics dynamics_;
  double step_;
  RationalRule rule_;
  std::size_t m_;
  std::size_t blocks_;
  std::size_t vectors_;  // of blocks
  std::size_t rows_;     // of coefficients, for each of those
  std::size_t size_;     // of one point's coefficients
  std::optional<BathCells> cells_;
};

}  // namespace

std::unique_ptr<Bath> make_paired_bath(const Dynamics& dynamics, double step) {
  return std::make_unique<PairedBath>(dynamics, step);
}

}  // namespace sdgle
