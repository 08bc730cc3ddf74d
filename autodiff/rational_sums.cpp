#include <algorithm>

#include "autodiff/complex.hpp"

namespace sdgle::autodiff::generic {
namespace rational {

template <typename T>
constexpr int kPointsInStep = std::max<int>(8, EIGEN_MAX_ALIGN_BYTES / sizeof(T));
constexpr int kEntriesInStep = 4;

template <typename T, int Width>
using PointValues = Eigen::Array<T, Width, 1>;

// R = 1 / (s² + a₁ s + a₀) and P = s R. One entry of a term is y = n₁ P + n₀ R.
template <typename T, int Width>
struct RationalBasis {
  PointValues<T, Width> r_re, r_im, p_re, p_im;

  [[gnu::always_inline]] RationalBasis(const Var<T>& points, Index point, T a1, T a0,
                                       const PointValues<T, Width>& factor) {
    const PointValues<T, Width> s_re = PointValues<T, Width>::Map(points.data + point);
    const PointValues<T, Width> s_im = PointValues<T, Width>::Map(points.data + points.rows + point);
    const PointValues<T, Width> re = (s_re + a1) * s_re - s_im * s_im + a0;
    const PointValues<T, Width> im = (2 * s_re + a1) * s_im;
    const PointValues<T, Width> scale = factor / (re * re + im * im);
    r_re = re * scale;
    r_im = -im * scale;
    p_re = s_re * r_re - s_im * r_im;
    p_im = s_re * r_im + s_im * r_re;
  }
};

template <typename T>
struct RationalSums {
  Var<T> numerators;
  Var<T> denominators;
  Var<T> points;
  Var<T> result;
  Index groups;
  Index entries;

  // Where entry e of a group's sum starts; its imaginary part is entry `entries + e`.
  [[nodiscard]] Index start(Index group, Index e) const { return points.rows * (group + groups * e); }

  template <int Width, int Entries>
  [[gnu::flatten]] void write(T* out, Index group, Index entry, Index point) const {
    PointValues<T, Width> sums[2 * Entries];
    for (auto& sum : sums) sum.setZero();
    for (Index row = group; row < numerators.rows; row += groups) {
      const RationalBasis<T, Width> b(points, point, denominators.value()(row, 0), denominators.value()(row, 1),
                                      PointValues<T, Width>::Ones());
      for (int e = 0; e < Entries; ++e) {
        const T n1 = numerators.value()(row, entry + e);
        const T n0 = numerators.value()(row, entries + entry + e);
        sums[e] = sums[e] + n1 * b.p_re + n0 * b.r_re;
        sums[Entries + e] = sums[Entries + e] + n1 * b.p_im + n0 * b.r_im;
      }
    }
    for (int e = 0; e < Entries; ++e) {
      PointValues<T, Width>::Map(out + start(group, entry + e) + point) = sums[e];
      PointValues<T, Width>::Map(out + start(group, entries + entry + e) + point) = sums[Entries + e];
    }
  }

  // The derivatives of y along n₁ and n₀ are P and R, and those along a₁ and a₀ are −y P and −y R.
  template <int Width, int Entries>
  [[gnu::flatten]] void pull_back(Index row, Index entry) const {
    using Values = PointValues<T, Width>;
    const Index group = row % groups;
    Values along[2 * Entries + 2];
    for (Values& sum : along) sum.setZero();
    Values fresh = Values::Ones();
    for (Index point = 0; point < points.rows; point += Width) {
      if (point + Width > points.rows) {
        fresh = (Values::LinSpaced(1, Width) - static_cast<T>(point + Width - points.rows)).max(0).min(1);
        point = points.rows - Width;
      }
      const RationalBasis<T, Width> b(points, point, denominators.value()(row, 0), denominators.value()(row, 1), fresh);
      Values one_re = Values::Zero(), one_im = one_re, zero_re = one_re, zero_im = one_re;  // Σ n₁ ȳ and Σ n₀ ȳ
      for (int e = 0; e < Entries; ++e) {
        const Values re = Values::Map(result.adjoint_data + start(group, entry + e) + point);
        const Values im = Values::Map(result.adjoint_data + start(group, entries + entry + e) + point);
        along[e] = along[e] + re * b.p_re + im * b.p_im;
        along[Entries + e] = along[Entries + e] + re * b.r_re + im * b.r_im;
        one_re += numerators.value()(row, entry + e) * re;
        one_im += numerators.value()(row, entry + e) * im;
        zero_re += numerators.value()(row, entries + entry + e) * re;
        zero_im += numerators.value()(row, entries + entry + e) * im;
      }
      // Σ ȳ conj(y)
      const Values re = one_re * b.p_re + one_im * b.p_im + zero_re * b.r_re + zero_im * b.r_im;
      const Values im = one_im * b.p_re - one_re * b.p_im + zero_im * b.r_re - zero_re * b.r_im;
      along[2 * Entries] = along[2 * Entries] + re * b.p_re + im * b.p_im;
      along[2 * Entries + 1] = along[2 * Entries + 1] + re * b.r_re + im * b.r_im;
    }
    for (int e = 0; e < 2 * Entries && numerators.active(); ++e) {
      numerators.adjoint()(row, e / Entries * entries + entry + e % Entries) += along[e].sum();
    }
    for (int e = 0; e < 2 && denominators.active(); ++e) denominators.adjoint()(row, e) -= along[2 * Entries + e].sum();
  }

  // The last vector of points overlaps the one before it. Too few to fill one are taken singly.
  template <int Entries, int Width = kPointsInStep<T>>
  void write_entries(T* out, Index entry) const {
    if (Width > 1 && points.rows < Width) return write_entries<Entries, 1>(out, entry);
    for (Index group = 0; group < groups; ++group) {
      for (Index point = 0; point < points.rows; point += Width)
        write<Width, Entries>(out, group, entry, std::min(point, points.rows - Width));
    }
  }

  template <int Entries, int Width = kPointsInStep<T>>
  void pull_back_entries(Index entry) const {
    if (Width > 1 && points.rows < Width) return pull_back_entries<Entries, 1>(entry);
    for (Index group = 0; group < groups; ++group) {
      for (Index row = group; row < numerators.rows; row += groups) pull_back<Width, Entries>(row, entry);
    }
  }
};

}  // namespace rational

using rational::kEntriesInStep;
using rational::RationalSums;

template <typename T>
Var<T> rational_sums(const Var<T>& numerators, const Var<T>& denominators, const Var<T>& points, Index groups) {
  require_shapes(numerators.rows == denominators.rows && numerators.cols % 2 == 0 && denominators.cols == 2 &&
                     groups > 0 && numerators.rows % groups == 0,
                 "rational_sums", numerators, denominators);
  require_shapes(points.cols == 2 && !points.active(), "rational_sums", numerators, points);
  Tape<T>& tape = *numerators.tape;
  Output<T> out = tape.output(points.rows * groups, numerators.cols, numerators.active() || denominators.active());
  const RationalSums<T> sums{numerators, denominators, points, out.var, groups, numerators.cols / 2};
  const Index together = sums.entries / kEntriesInStep * kEntriesInStep;
  for (Index e = 0; e < together; e += kEntriesInStep) sums.template write_entries<kEntriesInStep>(out.value.data(), e);
  for (Index e = together; e < sums.entries; ++e) sums.template write_entries<1>(out.value.data(), e);
  return tape.record(out.var, [sums, together] {
    for (Index e = 0; e < together; e += kEntriesInStep) sums.template pull_back_entries<kEntriesInStep>(e);
    for (Index e = together; e < sums.entries; ++e) sums.template pull_back_entries<1>(e);
  });
}

#define SDGLE_INSTANTIATE(T) template Var<T> rational_sums(const Var<T>&, const Var<T>&, const Var<T>&, Index);
SDGLE_INSTANTIATE(double)
SDGLE_INSTANTIATE(float)
#undef SDGLE_INSTANTIATE

}  // namespace sdgle::autodiff::generic
