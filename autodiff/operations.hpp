#pragma once

#include "autodiff/tape.hpp"

/// The everyday operations. A derivative written with them is itself on the tape, and so can be differentiated.
namespace sdgle::autodiff {
namespace generic {

// Entry by entry, for equal shapes.
template <typename T>
Var<T> operator+(const Var<T>& a, const Var<T>& b);
template <typename T>
Var<T> operator-(const Var<T>& a, const Var<T>& b);
template <typename T>
Var<T> operator*(const Var<T>& a, const Var<T>& b);
template <typename T>
Var<T> operator*(double multiple, const Var<T>& a);
template <typename T>
Var<T> exp(const Var<T>& a);
template <typename T>
Var<T> tanh(const Var<T>& a);
/// g (1 − y²): what a derivative g becomes on passing through y = tanh(x).
template <typename T>
Var<T> through_tanh(const Var<T>& g, const Var<T>& y);

template <typename T>
Var<T> matmul(const Var<T>& a, const Var<T>& b);  ///< a b
template <typename T>
Var<T> matmul_transposed(const Var<T>& a, const Var<T>& b);  ///< a bᵀ
template <typename T>
Var<T> affine(const Var<T>& x, const Var<T>& weights, const Var<T>& bias);  ///< x W, plus the row `bias` in every row
/// tanh(affine(…)) in half the memory. The result's adjoint ends as that of the tanh's argument.
template <typename T>
Var<T> tanh_of_affine(const Var<T>& x, const Var<T>& weights, const Var<T>& bias);

template <typename T>
Var<T> sum(const Var<T>& a);  ///< 1 × 1
template <typename T>
Var<T> sum_of_squares(const Var<T>& a);  ///< 1 × 1

template <typename T>
Var<T> repeat_row(const Var<T>& row, Index rows);
template <typename T>
Var<T> join_columns(const Var<T>& left, const Var<T>& right);

// Views: they copy nothing.
/// The rows × cols matrix that starts `offset` entries into a's column-major storage.
template <typename T>
Var<T> slice(const Var<T>& a, Index offset, Index rows, Index cols);
template <typename T>
Var<T> columns(const Var<T>& a, Index first, Index count);

}  // namespace generic

using generic::operator*;
using generic::operator+;
using generic::operator-;
inline Var exp(const Var& a) { return generic::exp(a); }
inline Var tanh(const Var& a) { return generic::tanh(a); }
inline Var through_tanh(const Var& g, const Var& y) { return generic::through_tanh(g, y); }
inline Var matmul(const Var& a, const Var& b) { return generic::matmul(a, b); }
inline Var matmul_transposed(const Var& a, const Var& b) { return generic::matmul_transposed(a, b); }
inline Var affine(const Var& x, const Var& weights, const Var& bias) { return generic::affine(x, weights, bias); }
inline Var tanh_of_affine(const Var& x, const Var& weights, const Var& bias) {
  return generic::tanh_of_affine(x, weights, bias);
}
inline Var sum(const Var& a) { return generic::sum(a); }
inline Var sum_of_squares(const Var& a) { return generic::sum_of_squares(a); }
inline Var repeat_row(const Var& row, Index rows) { return generic::repeat_row(row, rows); }
inline Var join_columns(const Var& left, const Var& right) { return generic::join_columns(left, right); }
inline Var slice(const Var& a, Index offset, Index rows, Index cols) { return generic::slice(a, offset, rows, cols); }
inline Var columns(const Var& a, Index first, Index count) { return generic::columns(a, first, count); }

}  // namespace sdgle::autodiff
