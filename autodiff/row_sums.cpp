#include "autodiff/row_sums.hpp"

#include <utility>

namespace sdgle::autodiff::generic {

template <typename T>
Var<T> sum_over_rows(const Var<T>& rows, const Var<T>& shared, const std::type_identity_t<RowTerm<T>>& term) {
  Tape<T>& tape = *rows.tape;
  Output<T> out = tape.output(1, 1, rows.active() || shared.active());
  // Until the seed is known, these gather the gradient for a seed of 1.
  Output<T> by_column = tape.output(rows.cols, rows.rows, rows.active());
  by_column.value = rows.value().transpose();
  T* shared_gradient = shared.active() ? tape.scratch(shared.rows, shared.cols).setZero().data() : nullptr;

  // Moved out, as a term may itself be such a sum.
  thread_local Tape<T> spare;
  Tape<T> inner = std::exchange(spare, {});
  out.value(0) = 0;
  for (Index index = 0; index < rows.rows; ++index) {
    inner.clear();
    const Index first = index * rows.cols;
    const Var<T> row{&inner, by_column.var.data + first, rows.active() ? by_column.var.adjoint_data + first : nullptr,
                     1, rows.cols};
    const Var<T> value = term(index, row, {&inner, shared.data, shared_gradient, shared.rows, shared.cols});
    inner.backward(value);
    out.value(0) += *value.data;
  }
  spare = std::move(inner);

  return tape.record(out.var, [=, gathered = by_column.var, seed = out.var.adjoint_data] {
    if (rows.active()) rows.adjoint() += *seed * gathered.adjoint().transpose();
    if (shared.active()) shared.adjoint() += *seed * MatrixView<T>(shared_gradient, shared.rows, shared.cols);
  });
}

template Var<double> sum_over_rows(const Var<double>&, const Var<double>&, const RowTerm<double>&);
template Var<float> sum_over_rows(const Var<float>&, const Var<float>&, const RowTerm<float>&);

}  // namespace sdgle::autodiff::generic
