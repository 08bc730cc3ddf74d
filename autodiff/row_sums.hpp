#pragma once

#include <functional>

#include "autodiff/tape.hpp"

namespace sdgle::autodiff {
namespace generic {

/// A 1 × 1 value from one row and the shared matrix, which are on a tape of their own.
template <typename T>
using RowTerm = std::function<Var<T>(Index index, const Var<T>& row, const Var<T>& shared)>;

/// The sum of `term` over the rows of a matrix. Each term is differentiated at once and then forgotten, so that large
/// terms stay in the cache, where all of them together would not.
template <typename T>
Var<T> sum_over_rows(const Var<T>& rows, const Var<T>& shared, const std::type_identity_t<RowTerm<T>>& term);

}  // namespace generic

using RowTerm = generic::RowTerm<double>;
inline Var sum_over_rows(const Var& rows, const Var& shared, const RowTerm& term) {
  return generic::sum_over_rows(rows, shared, term);
}

}  // namespace sdgle::autodiff
