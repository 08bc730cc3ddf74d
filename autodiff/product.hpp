#pragma once

#include "autodiff/tape.hpp"

namespace sdgle::autodiff {

// to += a b, a bᵀ and aᵀ b. A network's matrices fit the first-level cache, where Eigen's general product spends as
// long on repacking them as on the arithmetic.
void add_product(MatrixView to, const ConstMatrixView& a, const ConstMatrixView& b);
void add_product_by_transpose(MatrixView to, const ConstMatrixView& a, const ConstMatrixView& b);
void add_product_of_transpose(MatrixView to, const ConstMatrixView& a, const ConstMatrixView& b);

// to = a b, plus any `bias` in every row, and a bᵀ.
void write_product(MatrixView to, const ConstMatrixView& a, const ConstMatrixView& b, const double* bias = nullptr);
void write_product_by_transpose(MatrixView to, const ConstMatrixView& a, const ConstMatrixView& b);

}  // namespace sdgle::autodiff
