#pragma once

#include "autodiff/tape.hpp"

namespace sdgle::autodiff {
namespace generic {

// to += a b, a bᵀ and aᵀ b. A network's matrices fit the first-level cache, where Eigen's general product spends as
// long on repacking them as on the arithmetic.
template <typename T>
void add_product(MatrixView<T> to, const ConstMatrixView<T>& a, const ConstMatrixView<T>& b);
template <typename T>
void add_product_by_transpose(MatrixView<T> to, const ConstMatrixView<T>& a, const ConstMatrixView<T>& b);
template <typename T>
void add_product_of_transpose(MatrixView<T> to, const ConstMatrixView<T>& a, const ConstMatrixView<T>& b);

// to = a b, plus any `bias` in every row, and a bᵀ.
template <typename T>
void write_product(MatrixView<T> to, const ConstMatrixView<T>& a, const ConstMatrixView<T>& b, const T* bias = nullptr);
template <typename T>
void write_product_by_transpose(MatrixView<T> to, const ConstMatrixView<T>& a, const ConstMatrixView<T>& b);

}  // namespace generic

inline void add_product(const MatrixView& to, const ConstMatrixView& a, const ConstMatrixView& b) {
  generic::add_product(to, a, b);
}
inline void add_product_by_transpose(const MatrixView& to, const ConstMatrixView& a, const ConstMatrixView& b) {
  generic::add_product_by_transpose(to, a, b);
}
inline void add_product_of_transpose(const MatrixView& to, const ConstMatrixView& a, const ConstMatrixView& b) {
  generic::add_product_of_transpose(to, a, b);
}
inline void write_product(const MatrixView& to, const ConstMatrixView& a, const ConstMatrixView& b,
                          const double* bias = nullptr) {
  generic::write_product(to, a, b, bias);
}
inline void write_product_by_transpose(const MatrixView& to, const ConstMatrixView& a, const ConstMatrixView& b) {
  generic::write_product_by_transpose(to, a, b);
}

}  // namespace sdgle::autodiff
