#pragma once

#include <cstddef>
#include <span>

#include "fit/losses/response_loss.hpp"

namespace sdgle {

/// The model's equation with q frozen at some anchors, solved on a tape at the points of `data`. Tables are as in
/// Responses, whitened by each anchor's own mass.
template <typename Var>
class FrozenResponseOf {
 public:
  FrozenResponseOf(const Responses& data, const TrainableMemory& memory, const Var& parameters,
                   std::span<const std::size_t> anchors);

  /// The model's C_vv less the measured one.
  [[nodiscard]] Var errors() const;

  /// The weighted squares of those errors, and the prior on slow friction.
  [[nodiscard]] Var loss() const;

  /// The model's ⟨v(0) χᵀ⟩ at the points of `other`, times its weights: complex m × 2 matrices, the rows of each block
  /// of Γ after those of the last.
  [[nodiscard]] Var features(const Responses& other) const;

 private:
  [[nodiscard]] Var correlation(const Responses& at) const;
  [[nodiscard]] Var kernel_at(double s) const;

  const Responses& data_;
  std::span<const std::size_t> anchors_;
  Var coupling_;
  Var shifted_drift_;
  Var numerators_;
  Var denominators_;
};
using FrozenResponse = FrozenResponseOf<autodiff::Var>;

}  // namespace sdgle
