#pragma once

#include <cstdint>
#include <vector>

namespace sdgle {

/// An MLP of q with its weights (nn/mlp.hpp). Its inputs are those of models/inputs.hpp.
struct Network {
  std::vector<std::int64_t> widths;
  std::vector<double> weights;

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(widths, weights);
  }
};

/// M(q) = R T(q) T(q)ᵀ Rᵀ. The network gives the logarithms of the diagonal of the lower triangular T, then the rest.
struct MassModel {
  std::vector<double> mean_factor;  ///< R, m × m and lower triangular: R Rᵀ = kT ⟨v vᵀ⟩⁻¹ over all the data.
  Network network;

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(mean_factor, network);
  }
};

/// H(q), L(q) and Jᵃ(q). Γ is block diagonal; one block as large as χ is the paper's full matrix.
///
/// The entries are offset + scale · network(q). First come those of H̃, where H = R H̃ / time_unit with the mass's R;
/// then those of one square matrix for each block, whose lower triangle is L and whose upper is that of Jᵃ, so that
/// Γ = (−L Lᵀ + Jᵃ − slowest_rate · I) / time_unit. Within each of the two parts, the block varies fastest.
struct MemoryModel {
  std::uint64_t size = 0;   ///< The entries of χ. The last block is padded with entries that couple to nothing.
  std::uint64_t block = 0;  ///< The size of a block.
  double time_unit = 1;
  double slowest_rate = 0;
  std::vector<double> offset;
  std::vector<double> scale;
  Network network;  ///< Empty for constant memory.

  /// From the encoder loss, else empty: χ(t) = Σ_j w_j R⁻¹ p(t − encoder_lags[j]), with w column-major.
  std::vector<double> encoder_weights;
  std::vector<double> encoder_lags;

  [[nodiscard]] std::uint64_t blocks() const { return size == 0 ? 0 : (size + block - 1) / block; }
  [[nodiscard]] std::uint64_t entries(std::uint64_t variables) const { return (variables + block) * block * blocks(); }

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(size, block, time_unit, slowest_rate, offset, scale, network, encoder_weights, encoder_lags);
  }
};

/// Entries of χ that each relax on their own: entry e adds h hᵀ exp(−λ t) to the kernel. The network gives the
/// logarithm of a factor on each entry's h, and then of one on each λ, so that both can vary by orders of magnitude.
struct Exponentials {
  std::vector<double> couplings;  ///< Each entry's h: m numbers, in √energy / q.
  std::vector<double> rates;      ///< Each entry's λ, per time.
  Network network;                ///< Empty where nothing depends on the state.

  [[nodiscard]] std::size_t size() const { return rates.size(); }

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(couplings, rates, network);
  }
};

}  // namespace sdgle
