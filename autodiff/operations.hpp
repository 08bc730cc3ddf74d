#pragma once

#include "autodiff/tape.hpp"

/// The everyday operations. A derivative written with them is itself on the tape, and so can be differentiated.
namespace sdgle::autodiff {

// Entry by entry, for equal shapes.
Var operator+(const Var& a, const Var& b);
Var operator-(const Var& a, const Var& b);
Var operator*(const Var& a, const Var& b);
Var operator*(double factor, const Var& a);
Var exp(const Var& a);
Var tanh(const Var& a);
/// g (1 − y²): what a derivative g becomes on passing through y = tanh(x).
Var through_tanh(const Var& g, const Var& y);

Var matmul(const Var& a, const Var& b);                         ///< a b
Var matmul_transposed(const Var& a, const Var& b);              ///< a bᵀ
Var affine(const Var& x, const Var& weights, const Var& bias);  ///< x W, plus the row `bias` in every row
/// tanh(affine(…)) in half the memory. The result's adjoint ends as that of the tanh's argument.
Var tanh_of_affine(const Var& x, const Var& weights, const Var& bias);

Var sum(const Var& a);             ///< 1 × 1
Var sum_of_squares(const Var& a);  ///< 1 × 1

Var repeat_row(const Var& row, Index rows);
Var join_columns(const Var& left, const Var& right);

// Views: they copy nothing.
/// The rows × cols matrix that starts `offset` entries into a's column-major storage.
Var slice(const Var& a, Index offset, Index rows, Index cols);
Var columns(const Var& a, Index first, Index count);

}  // namespace sdgle::autodiff
