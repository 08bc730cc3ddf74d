#pragma once

// The Padé step in partial fractions, with z = 3 + i√3:
//
//     y' = y + 4√3 Im x,    (a − z) x = r = z (y + G ξ₂ / √12) + G ξ₁
//
// The midpoint rule is the same with z = 2, r = −i (2 y + G ξ₁) / √12 and −y for the first y.
// With R = (Γ Δt − z)⁻¹, which has Γ's blocks, and C taken times Δt, only an m × m system is left:
//
//     x_p = (Cᵀ R C − z)⁻¹ (r_p + Cᵀ R r_χ),    x_χ = R r_χ − R C x_p

#include <complex>
#include <numbers>

namespace sdgle {

inline constexpr auto kRootThree = std::numbers::sqrt3_v<float>;

// Im r = state · y + noise · G ξ₂, Re r = turn · Im r + extra_noise · G ξ₁, and y' = kept · y + 4√3 Im x.
struct RationalRule {
  std::complex<double> pole;
  float state;
  float noise;
  float turn;
  float extra_noise;
  float kept;
};
inline constexpr RationalRule kPadeRule{{3, std::numbers::sqrt3}, kRootThree, 0.5F, kRootThree, 1, 1};
inline constexpr RationalRule kMidpointRule{2, -1 / kRootThree, -0.5F / kRootThree, 0, 0, -1};

}  // namespace sdgle
