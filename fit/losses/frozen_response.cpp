#include "fit/losses/frozen_response.hpp"

#include "autodiff/complex.hpp"
#include "autodiff/operations.hpp"
#include "autodiff/small_matrices.hpp"
#include "fit/tuning.hpp"
#include "models/inputs.hpp"

namespace sdgle {

using autodiff::Index;

// For a 2 × 2 block, (s − Γ)⁻¹ = (s + Γ − tr Γ) / (s² − s tr Γ + det Γ), and K(s) = H (s − Γ)⁻¹ Hᵀ.
template <typename Var>
FrozenResponseOf<Var>::FrozenResponseOf(const Responses& data, const TrainableMemory& memory, const Var& parameters,
                                        std::span<const std::size_t> anchors)
    : data_(data), anchors_(anchors) {
  auto& tape = *parameters.tape;
  const Index m = data.variables;
  const auto blocks = memory.blocks(parameters, take_rows(tape, data.inputs, anchors));
  const Var of_anchors = take_rows(tape, data.whitening, anchors);
  auto whitening = tape.output(blocks.coupling.rows, m * m);
  for (Index row = 0; row < whitening.var.rows; row += of_anchors.rows) {
    for (Index e = 0; e < m * m; ++e)
      std::copy_n(of_anchors.data + e * of_anchors.rows, of_anchors.rows, &whitening.value(row, e));
  }
  coupling_ = batch_product(whitening.var, blocks.coupling, m);
  const auto entry = [&](Index e) { return columns(blocks.drift, e, 1); };
  shifted_drift_ = join_columns(join_columns(-1 * entry(3), columns(blocks.drift, 1, 2)), -1 * entry(0));
  numerators_ = join_columns(batch_product_transposed(coupling_, coupling_, 2),
                             batch_product_transposed(batch_product(coupling_, shifted_drift_, 2), coupling_, 2));
  denominators_ = join_columns(-1 * (entry(0) + entry(3)), entry(0) * entry(3) - entry(1) * entry(2));
}

template <typename Var>
Var FrozenResponseOf<Var>::correlation(const Responses& at) const {
  auto& tape = *coupling_.tape;
  const Var kernel = rational_sums(numerators_, denominators_, tape.borrow(at.points.s), std::ssize(anchors_));
  return complex_solve(take_rows(tape, at.known, anchors_, at.points.size()) + kernel,
                       take_rows(tape, at.source, anchors_, at.points.size()), at.variables);
}

template <typename Var>
Var FrozenResponseOf<Var>::kernel_at(double s) const {
  const Var point = coupling_.tape->constant(Eigen::RowVector2d(s, 0));
  return rational_sums(numerators_, denominators_, point, std::ssize(anchors_));
}

template <typename Var>
Var FrozenResponseOf<Var>::errors() const {
  return correlation(data_) - take_rows(*coupling_.tape, data_.measured, anchors_, data_.points.size());
}

template <typename Var>
Var FrozenResponseOf<Var>::loss() const {
  auto& tape = *coupling_.tape;
  const Var friction = kernel_at(0);
  const Var flatness = take_rows(tape, data_.flatness, anchors_);
  const Var total = sum_of_squares(errors() * take_rows(tape, data_.weights, anchors_, data_.points.size())) +
                    sum_of_squares((friction - kernel_at(data_.points.s(0, 0))) * flatness);
  if (data_.spring_doubt == 0) return total;
  // A second difference: it holds most of the friction of a memory that outlasts the lags, and little of any other.
  const double step = tuning::kSpringRate * data_.points.slowest();
  const Var bend = friction - 2 * kernel_at(step) + kernel_at(2 * step);
  return total + sum_of_squares(data_.spring_doubt * (bend * flatness));
}

// ⟨χ v(0)ᵀ⟩ = (s − Γ)⁻¹ Hᵀ C_vv, since it starts at 0.
template <typename Var>
Var FrozenResponseOf<Var>::features(const Responses& other) const {
  auto& tape = *coupling_.tape;
  const Var filters = rational_sums(join_columns(coupling_, batch_product_transposed(coupling_, shifted_drift_, 2)),
                                    denominators_, tape.borrow(other.points.s), coupling_.rows);
  return complex_transposed_product(correlation(other) * take_rows(tape, other.weights, anchors_, other.points.size()),
                                    filters, data_.variables);
}

template class FrozenResponseOf<autodiff::Var>;
template class FrozenResponseOf<autodiff::FloatVar>;

}  // namespace sdgle
