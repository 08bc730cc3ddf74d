#include "autodiff/complex.hpp"

#include <algorithm>

namespace sdgle::autodiff {
namespace {

// One entry of every matrix in a batch.
struct ComplexColumn {
  double* re;
  double* im;
};

// to −= a b
void subtract_complex_product(ComplexColumn to, ComplexColumn a, ComplexColumn b, Index count) {
#pragma omp simd
  for (Index r = 0; r < count; ++r) {
    const double re = a.re[r] * b.re[r] - a.im[r] * b.im[r];
    const double im = a.re[r] * b.im[r] + a.im[r] * b.re[r];
    to.re[r] -= re;
    to.im[r] -= im;
  }
}

// to += a b, or conj(a) b for a sign of −1
void add_complex_product(ComplexColumn to, const double* a, Index a_gap, const double* b, Index b_gap, double sign,
                         Index count) {
#pragma omp simd
  for (Index r = 0; r < count; ++r) {
    to.re[r] += a[r] * b[r] - sign * a[a_gap + r] * b[b_gap + r];
    to.im[r] += a[r] * b[b_gap + r] + sign * a[a_gap + r] * b[r];
  }
}

// to *= a
void multiply_complex(ComplexColumn to, ComplexColumn a, Index count) {
#pragma omp simd
  for (Index r = 0; r < count; ++r) {
    const double re = to.re[r] * a.re[r] - to.im[r] * a.im[r];
    to.im[r] = to.re[r] * a.im[r] + to.im[r] * a.re[r];
    to.re[r] = re;
  }
}

struct ComplexBatch {
  double* data;
  Index count;
  Index size;

  ComplexColumn operator()(Index i, Index j) const {
    double* re = data + count * (i * size + j);
    return {re, re + count * size * size};
  }
};

// Gauss-Jordan elimination: b becomes a⁻¹ b, and a is spent.
void solve_in_place(const ComplexBatch& a, const ComplexBatch& b) {
  for (Index p = 0; p < a.size; ++p) {
    const ComplexColumn pivot = a(p, p);
#pragma omp simd
    for (Index r = 0; r < a.count; ++r) {
      const double scale = 1 / (pivot.re[r] * pivot.re[r] + pivot.im[r] * pivot.im[r]);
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

void write_conjugate_transpose(const Var& from, Index size, MatrixView to) {
  const Index area = size * size;
  for (Index e = 0; e < area; ++e) {
    to.col(e % size * size + e / size) = from.value().col(e);
    to.col(area + e % size * size + e / size) = -from.value().col(area + e);
  }
}

}  // namespace

// With Z = A⁻ᴴ X̄: B̄ += Z and Ā −= Z Xᴴ.
Var complex_solve(const Var& a, const Var& b, Index size) {
  require_shapes(a.rows == b.rows && a.cols == b.cols && a.cols == 2 * size * size, "complex_solve", a, b);
  Tape& tape = *a.tape;
  const auto batch = [a, size](double* data) { return ComplexBatch{data, a.rows, size}; };
  double* work = tape.scratch(a.rows, a.cols).data();
  Output out = tape.output(a.rows, a.cols, a.active() || b.active());
  std::copy_n(a.data, a.rows * a.cols, work);
  out.value = b.value();
  solve_in_place(batch(work), batch(out.value.data()));
  double* z = out.var.active() ? tape.scratch(a.rows, a.cols).data() : nullptr;
  return tape.record(out.var, [=, x = out.var] {
    write_conjugate_transpose(a, size, {work, a.rows, a.cols});
    std::copy_n(x.adjoint_data, a.rows * a.cols, z);
    solve_in_place(batch(work), batch(z));
    if (b.active()) b.adjoint() += ConstMatrixView(z, a.rows, a.cols);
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
Var complex_transposed_product(const Var& a, const Var& b, Index size) {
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
  Output out = a.tape->output(b.rows, b.cols, a.active() || b.active());
  out.value.setZero();
  for_each_term([&](Index in_a, Index in_b, Index in_y) {
    double* to = out.value.data() + in_y;
    add_complex_product({to, to + b_gap}, a.data + in_a, a_gap, b.data + in_b, b_gap, 1, a.rows);
  });
  return a.tape->record(out.var, [=, y = out.var] {
    for_each_term([&](Index in_a, Index in_b, Index in_y) {
      const auto pull_back = [&](double* to, Index gap, const double* other, Index other_gap) {
        add_complex_product({to, to + gap}, other, other_gap, y.adjoint_data + in_y, b_gap, -1, a.rows);
      };
      if (a.active()) pull_back(a.adjoint_data + in_a, a_gap, b.data + in_b, b_gap);
      if (b.active()) pull_back(b.adjoint_data + in_b, b_gap, a.data + in_a, a_gap);
    });
  });
}

}  // namespace sdgle::autodiff
