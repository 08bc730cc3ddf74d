#include "autodiff/small_matrices.hpp"

#include <algorithm>

namespace sdgle::autodiff::generic {
namespace {

// Plain loops: these runs are short, and Eigen's would spend their time on reaching an aligned address.
template <typename T>
inline void add_scaled(T* to, std::type_identity_t<T> factor, const T* a, Index count) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) to[i] += factor * a[i];
}

template <typename T>
inline T dot_of(const T* a, const T* b, Index count) {
  T total = 0;
#pragma omp simd reduction(+ : total)
  for (Index i = 0; i < count; ++i) total += a[i] * b[i];
  return total;
}

// Runs that lie `step` apart.
template <typename T>
struct Runs {
  const T* first;
  Index step;
};

// to += factor Σ_k a_k b_k, entry by entry from `row` on, with the sums in registers.
template <typename T, int Width = 16>
inline void add_sums_of_products(T* to, std::type_identity_t<T> factor, Runs<T> a, Runs<T> b, Index terms, Index count,
                                 Index row = 0) {
  using Values = Eigen::Array<T, Width, 1>;
  for (; row + Width <= count; row += Width) {
    Values total = Values::Zero();
    for (Index k = 0; k < terms; ++k) {
      total += Values::Map(a.first + k * a.step + row) * Values::Map(b.first + k * b.step + row);
    }
    Values::Map(to + row) += factor * total;
  }
  if constexpr (Width > 1) {
    if (row < count) add_sums_of_products<T, Width == 16 ? 4 : 1>(to, factor, a, b, terms, count, row);
  }
}

// y_ij = Σ_k a_ik b_kj, where b_kj starts at k · k_stride + j · j_stride.
template <typename T>
Var<T> strided_product(const char* operation, const Var<T>& a, const Var<T>& b, Index inner, bool transposed) {
  require_shapes(inner > 0 && a.rows == b.rows && a.cols % inner == 0 && b.cols % inner == 0, operation, a, b);
  const Index n = a.rows;
  const Index rows = a.cols / inner;
  const Index cols = b.cols / inner;
  const Index k_stride = n * (transposed ? 1 : cols);
  const Index j_stride = n * (transposed ? inner : 1);
  Output<T> out = a.tape->output(n, rows * cols, a.active() || b.active());
  T* result = out.value.setZero().data();
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) {
      add_sums_of_products(result + n * (i * cols + j), 1, {a.data + n * i * inner, n},
                           {b.data + j * j_stride, k_stride}, inner, n);
    }
  }
  return a.tape->record(out.var, [=, seed = out.var.adjoint_data] {
    for (Index k = 0; k < inner; ++k) {
      for (Index i = 0; i < rows && a.active(); ++i) {
        add_sums_of_products(a.adjoint_data + n * (i * inner + k), 1, {seed + n * i * cols, n},
                             {b.data + k * k_stride, j_stride}, cols, n);
      }
      for (Index j = 0; j < cols && b.active(); ++j) {
        add_sums_of_products(b.adjoint_data + k * k_stride + j * j_stride, 1, {seed + n * j, n * cols},
                             {a.data + n * k, n * inner}, rows, n);
      }
    }
  });
}

}  // namespace

template <typename T>
Var<T> batch_product(const Var<T>& a, const Var<T>& b, Index inner) {
  return strided_product("batch_product", a, b, inner, false);
}

template <typename T>
Var<T> batch_product_transposed(const Var<T>& a, const Var<T>& b, Index inner) {
  return strided_product("batch_product_transposed", a, b, inner, true);
}

template <typename T>
Var<T> batch_transpose(const Var<T>& a, Index rows) {
  require_shapes(rows > 0 && a.cols % rows == 0, "batch_transpose", a, {.rows = rows, .cols = 1});
  const Index cols = a.cols / rows;
  Output<T> out = a.tape->output(a.rows, a.cols, a.active());
  for (Index i = 0; i < rows; ++i) {
    for (Index j = 0; j < cols; ++j) out.value.col(j * rows + i) = a.value().col(i * cols + j);
  }
  return a.tape->record(out.var, [a, rows, cols, y = out.var] {
    for (Index e = 0; e < a.cols; ++e) a.adjoint().col(e) += y.adjoint().col(e % cols * rows + e / cols);
  });
}

// L̄ = −(Ȳ + Ȳᵀ) L and J̄ = Ȳ − Ȳᵀ.
template <typename T>
Var<T> stable_matrix(const Var<T>& a, Index size, double floor) {
  require_shapes(a.cols == size * size, "stable_matrix", a, {.rows = size, .cols = size});
  const Index n = a.rows;
  const auto at = [n, size](Index i, Index j) { return n * (i * size + j); };
  Output<T> out = a.tape->output(n, a.cols, a.active());
  T* result = out.value.data();
  for (Index i = 0; i < size; ++i) {
    for (Index j = 0; j <= i; ++j) {
      std::fill_n(result + at(i, j), n, static_cast<T>(i == j ? -floor : 0));
      add_sums_of_products(result + at(i, j), -1, {a.data + at(i, 0), n}, {a.data + at(j, 0), n}, j + 1, n);
      if (i == j) continue;
      std::copy_n(result + at(i, j), n, result + at(j, i));
      add_scaled(result + at(j, i), 1, a.data + at(j, i), n);
      add_scaled(result + at(i, j), -1, a.data + at(j, i), n);
    }
  }
  return a.tape->record(out.var, [=, y = out.var] {
    for (Index i = 0; i < size; ++i) {
      for (Index j = 0; j < size; ++j) {
        const T* seed = y.adjoint_data + at(i, j);
        if (i != j) add_scaled(a.adjoint_data + at(std::min(i, j), std::max(i, j)), i < j ? 1 : -1, seed, n);
        if (j > i) continue;
        const Runs<T> column{a.data + at(j, j), n * size};
        add_sums_of_products(a.adjoint_data + at(i, j), -1, {seed, n}, column, size - j, n);
        add_sums_of_products(a.adjoint_data + at(i, j), -1, {y.adjoint_data + at(j, i), n * size}, column, size - j, n);
      }
    }
  });
}

template <typename T>
Var<T> apply_to_groups(const Var<T>& matrices, const Var<T>& x) {
  const Index groups = matrices.rows;
  require_shapes(groups > 0 && x.rows % groups == 0 && matrices.cols % x.cols == 0, "apply_to_groups", matrices, x);
  const Index length = x.rows / groups;
  const Index outputs = matrices.cols / x.cols;
  const auto for_each_entry = [=](const auto& visit) {
    for (Index g = 0; g < groups; ++g) {
      for (Index k = 0; k < x.cols; ++k) {
        for (Index i = 0; i < outputs; ++i) {
          visit(g + groups * (i * x.cols + k), i * x.rows + g * length, k * x.rows + g * length);
        }
      }
    }
  };
  Output<T> out = x.tape->output(x.rows, outputs, matrices.active() || x.active());
  T* result = out.value.setZero().data();
  for_each_entry([&](Index e, Index i, Index k) { add_scaled(result + i, matrices.data[e], x.data + k, length); });
  return x.tape->record(out.var, [=, y = out.var] {
    for_each_entry([&](Index e, Index i, Index k) {
      if (matrices.active()) matrices.adjoint_data[e] += dot_of(y.adjoint_data + i, x.data + k, length);
      if (x.active()) add_scaled(x.adjoint_data + k, matrices.data[e], y.adjoint_data + i, length);
    });
  });
}

// x̄ = x (Ȳ + Ȳᵀ) in each group.
template <typename T>
Var<T> gram_of_groups(const Var<T>& x, Index groups) {
  require_shapes(groups > 0 && x.rows % groups == 0, "gram_of_groups", x, {.rows = groups, .cols = 1});
  const Index length = x.rows / groups;
  const auto at = [x, length](Index g, Index i) { return i * x.rows + g * length; };
  Output<T> out = x.tape->output(groups, x.cols * x.cols, x.active());
  for (Index g = 0; g < groups; ++g) {
    for (Index i = 0; i < x.cols; ++i) {
      for (Index j = 0; j <= i; ++j) {
        out.value(g, i * x.cols + j) = dot_of(x.data + at(g, i), x.data + at(g, j), length);
        out.value(g, j * x.cols + i) = out.value(g, i * x.cols + j);
      }
    }
  }
  return x.tape->record(out.var, [=, y = out.var] {
    for (Index g = 0; g < groups; ++g) {
      for (Index j = 0; j < x.cols; ++j) {
        for (Index i = 0; i < x.cols; ++i) {
          const T seed = y.adjoint()(g, i * x.cols + j) + y.adjoint()(g, j * x.cols + i);
          add_scaled(x.adjoint_data + at(g, i), seed, x.data + at(g, j), length);
        }
      }
    }
  });
}

#define SDGLE_INSTANTIATE(T)                                                     \
  template Var<T> batch_product(const Var<T>&, const Var<T>&, Index);            \
  template Var<T> batch_product_transposed(const Var<T>&, const Var<T>&, Index); \
  template Var<T> batch_transpose(const Var<T>&, Index);                         \
  template Var<T> stable_matrix(const Var<T>&, Index, double);                   \
  template Var<T> apply_to_groups(const Var<T>&, const Var<T>&);                 \
  template Var<T> gram_of_groups(const Var<T>&, Index);
SDGLE_INSTANTIATE(double)
SDGLE_INSTANTIATE(float)
#undef SDGLE_INSTANTIATE

}  // namespace sdgle::autodiff::generic
