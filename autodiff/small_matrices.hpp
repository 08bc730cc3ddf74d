#pragma once

#include "autodiff/tape.hpp"

/// Operations on batches of small matrices. Each row holds one matrix, row-major, so the batch is what vectorises.
namespace sdgle::autodiff {
namespace generic {

/// Row by row, A B for A of r × inner and B of inner × c.
template <typename T>
Var<T> batch_product(const Var<T>& a, const Var<T>& b, Index inner);

/// Row by row, A Bᵀ for A of r × inner and B of c × inner.
template <typename T>
Var<T> batch_product_transposed(const Var<T>& a, const Var<T>& b, Index inner);

/// Row by row, the transpose of a matrix with `rows` rows.
template <typename T>
Var<T> batch_transpose(const Var<T>& a, Index rows);

/// Row by row, −L Lᵀ + J − Jᵀ − floor · I, where L is the lower triangle of a square matrix, diagonal included, and J
/// the rest. Its eigenvalues have real parts of at most −floor.
template <typename T>
Var<T> stable_matrix(const Var<T>& a, Index size, double floor);

/// The rows of x fall into as many equal groups as `matrices` has rows. Applies each matrix to the rows of its group,
/// taken as vectors.
template <typename T>
Var<T> apply_to_groups(const Var<T>& matrices, const Var<T>& x);

/// For each of the equal groups of rows of x, one row that holds Σ xᵢ xᵢᵀ.
template <typename T>
Var<T> gram_of_groups(const Var<T>& x, Index groups);

}  // namespace generic

inline Var batch_product(const Var& a, const Var& b, Index inner) { return generic::batch_product(a, b, inner); }
inline Var batch_product_transposed(const Var& a, const Var& b, Index inner) {
  return generic::batch_product_transposed(a, b, inner);
}
inline Var batch_transpose(const Var& a, Index rows) { return generic::batch_transpose(a, rows); }
inline Var stable_matrix(const Var& a, Index size, double floor) { return generic::stable_matrix(a, size, floor); }
inline Var apply_to_groups(const Var& matrices, const Var& x) { return generic::apply_to_groups(matrices, x); }
inline Var gram_of_groups(const Var& x, Index groups) { return generic::gram_of_groups(x, groups); }

}  // namespace sdgle::autodiff
