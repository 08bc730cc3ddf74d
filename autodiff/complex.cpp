#include "autodiff/complex.hpp"

#include <algorithm>

namespace sdgle::autodiff::generic {
namespace {

// One entry of every matrix in a batch.
template <typename T>
struct ComplexColumn {
  T* re;
  T* im;
};

// to += factor · a b, with conj(a) for a sign of −1. An imaginary part lies a gap after its real part.
template <typename T>
void add_complex_product(ComplexColumn<T> to, int factor, const T* a, Index a_gap, const T* b, Index b_gap, int sign,
                         Index count) {
  const auto of_re = static_cast<T>(factor);
  const auto of_im = static_cast<T>(factor * sign);
#pragma omp simd
  for (Index r = 0; r < count; ++r) {
    const T re = of_re * a[r];
    const T im = of_im * a[a_gap + r];
    const T b_re = b[r];
    const T b_im = b[b_gap + r];
    to.re[r] += re * b_re - im * b_im;
    to.im[r] += re * b_im + im * b_re;
  }
}

// to −= a b
template <typename T>
void subtract_complex_product(ComplexColumn<T> to, ComplexColumn<T> a, ComplexColumn<T> b, Index count) {
  add_complex_product(to, -1, a.re, a.im - a.re, b.re, b.im - b.re, 1, count);
}

// to *= a
template <typename T>
void multiply_complex(ComplexColumn<T> to, ComplexColumn<T> a, Index count) {
#pragma omp simd
  for (Index r = 0; r < count; ++r) {
    const T re = to.re[r] * a.re[r] - to.im[r] * a.im[r];
    to.im[r] = to.re[r] * a.im[r] + to.im[r] * a.re[r];
    to.re[r] = re;
  }
}

template <typename T>
struct ComplexBatch {
  T* data;
  Index count;
  Index size;

  ComplexColumn<T> operator()(Index i, Index j) const {
    T* re = data + count * (i * size + j);
    return {re, re + count * size * size};
  }
};

// Gauss-Jordan elimination: b becomes a⁻¹ b, and a is spent.
template <typename T>
void solve_in_place(const ComplexBatch<T>& a, const ComplexBatch<T>& b) {
  for (Index p = 0; p < a.size; ++p) {
    const ComplexColumn<T> pivot = a(p, p);
#pragma omp simd
    for (Index r = 0; r < a.count; ++r) {
      const T scale = 1 / (pivot.re[r] * pivot.re[r] + pivot.im[r] * pivot.im[r]);
      pivot.re[r] *= scale;
      pivot.im[r] *= -scale;
    }
    for (Index j = p + 1; j < a.size; ++j) multiply_complex(a(p, j), pivot, a.count);
    for (Index j = 0; j < a.size; ++j) multiply_complex(b(p, j), pivot, a.count);
    for (Index i = 0; i < a.size; ++i) {
      if (i == p) continue;
      for (Index j = p + 1; j < a.size; ++j) subtract_complex_product(a(i, j), a(i, p), a(p, j), a.count);
      for (Index j = 0; j < a.size; ++j) subtract_complex_product(b(i, j), a(i, p), b(p, j), a.count);
    }
  }
}

template <typename T>
void write_conjugate_transpose(const Var<T>& from, Index size, MatrixView<T> to) {
  const Index area = size * size;
  for (Index e = 0; e < area; ++e) {
    to.col(e % size * size + e / size) = from.value().col(e);
    to.col(area + e % size * size + e / size) = -from.value().col(area + e);
  }
}

}  // namespace

// With Z = A⁻ᴴ X̄: B̄ += Z and Ā −= Z Xᴴ.
template <typename T>
Var<T> complex_solve(const Var<T>& a, const Var<T>& b, Index size) {
  require_shapes(a.rows == b.rows && a.cols == b.cols && a.cols == 2 * size * size, "complex_solve", a, b);
  Tape<T>& tape = *a.tape;
  const auto batch = [a, size](T* data) { return ComplexBatch<T>{data, a.rows, size}; };
  T* work = tape.scratch(a.rows, a.cols).data();
  Output<T> out = tape.output(a.rows, a.cols, a.active() || b.active());
  std::copy_n(a.data, a.rows * a.cols, work);
  out.value = b.value();
  solve_in_place(batch(work), batch(out.value.data()));
  T* z = out.var.active() ? tape.scratch(a.rows, a.cols).data() : nullptr;
  return tape.record(out.var, [=, x = out.var] {
    write_conjugate_transpose(a, size, {work, a.rows, a.cols});
    std::copy_n(x.adjoint_data, a.rows * a.cols, z);
    solve_in_place(batch(work), batch(z));
    if (b.active()) b.adjoint() += ConstMatrixView<T>(z, a.rows, a.cols);
    if (!a.active()) return;
    write_conjugate_transpose(x, size, {work, a.rows, a.cols});
    for (Index e = 0; e < size * size; ++e) {
      for (Index k = 0; k < size; ++k) {
        subtract_complex_product(batch(a.adjoint_data)(e / size, e % size), batch(z)(e / size, k),
                                 batch(work)(k, e % size), a.rows);
      }
    }
  });
}

// Y = Aᵀ B gives B̄ += conj(A) Ȳ and Ā += conj(B) Ȳᵀ.
template <typename T>
Var<T> complex_transposed_product(const Var<T>& a, const Var<T>& b, Index size) {
  require_shapes(a.cols == 2 * size * size && b.cols % (2 * size) == 0 && b.rows % a.rows == 0,
                 "complex_transposed_product", a, b);
  const Index width = b.cols / (2 * size);
  // From a real part to its imaginary part.
  const Index a_gap = a.rows * size * size;
  const Index b_gap = b.rows * size * width;
  const auto for_each_term = [=](const auto& add) {
    for (Index first = 0; first < b.rows; first += a.rows) {
      for (Index e = 0; e < size * size * width; ++e) {
        const Index entry = e / width;  // of A
        add(a.rows * entry, first + b.rows * (entry / size * width + e % width),
            first + b.rows * (entry % size * width + e % width));
      }
    }
  };
  Output<T> out = a.tape->output(b.rows, b.cols, a.active() || b.active());
  out.value.setZero();
  for_each_term([&](Index in_a, Index in_b, Index in_y) {
    T* to = out.value.data() + in_y;
    add_complex_product<T>({to, to + b_gap}, 1, a.data + in_a, a_gap, b.data + in_b, b_gap, 1, a.rows);
  });
  return a.tape->record(out.var, [=, y = out.var] {
    for_each_term([&](Index in_a, Index in_b, Index in_y) {
      const auto pull_back = [&](T* to, Index gap, const T* other, Index other_gap) {
        add_complex_product<T>({to, to + gap}, 1, other, other_gap, y.adjoint_data + in_y, b_gap, -1, a.rows);
      };
      if (a.active()) pull_back(a.adjoint_data + in_a, a_gap, b.data + in_b, b_gap);
      if (b.active()) pull_back(b.adjoint_data + in_b, b_gap, a.data + in_a, a_gap);
    });
  });
}

#define SDGLE_INSTANTIATE(T)                                          \
  template Var<T> complex_solve(const Var<T>&, const Var<T>&, Index); \
  template Var<T> complex_transposed_product(const Var<T>&, const Var<T>&, Index);
SDGLE_INSTANTIATE(double)
SDGLE_INSTANTIATE(float)
#undef SDGLE_INSTANTIATE

}  // namespace sdgle::autodiff::generic
