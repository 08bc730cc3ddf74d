#pragma once

#include <functional>

#include "autodiff/tape.hpp"

namespace sdgle::autodiff {

/// A 1 × 1 value from one row and the shared matrix, which are on a tape of their own.
using RowTerm = std::function<Var(Index index, const Var& row, const Var& shared)>;

/// The sum of `term` over the rows of a matrix. Each term is differentiated at once and then forgotten, so that large
/// terms stay in the cache, where all of them together would not.
Var sum_over_rows(const Var& rows, const Var& shared, const RowTerm& term);

}  // namespace sdgle::autodiff
