#pragma once

#include "autodiff/tape.hpp"

/// Operations on batches of complex matrices. A row holds the real parts of one matrix, row-major, then its
/// imaginary parts.
namespace sdgle::autodiff {
namespace generic {

/// Sums of second-order rational functions, Σ_k (N₁ₖ s + N₀ₖ) / (s² + a₁ₖ s + a₀ₖ), at the constant points s.
///
/// Row g + groups · k of `numerators` holds the entries of N₁ₖ and then of N₀ₖ for sum g, and that of `denominators`
/// a₁ₖ and a₀ₖ. `points` has a row for each s. Row f + points · g of the result is sum g at point f.
template <typename T>
Var<T> rational_sums(const Var<T>& numerators, const Var<T>& denominators, const Var<T>& points, Index groups);

/// Row by row, A⁻¹ B for square complex matrices. There is no pivoting, so A + Aᴴ should be positive definite.
template <typename T>
Var<T> complex_solve(const Var<T>& a, const Var<T>& b, Index size);

/// Row by row, Aᵀ B for a square A and a B of `size` rows. The rows of `a` are used again for each group of as many
/// rows of `b`.
template <typename T>
Var<T> complex_transposed_product(const Var<T>& a, const Var<T>& b, Index size);

}  // namespace generic

inline Var rational_sums(const Var& numerators, const Var& denominators, const Var& points, Index groups) {
  return generic::rational_sums(numerators, denominators, points, groups);
}
inline Var complex_solve(const Var& a, const Var& b, Index size) { return generic::complex_solve(a, b, size); }
inline Var complex_transposed_product(const Var& a, const Var& b, Index size) {
  return generic::complex_transposed_product(a, b, size);
}

}  // namespace sdgle::autodiff
