#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <span>
#include <vector>

#include "core/space.hpp"

namespace sdgle {

/// A function of q, for a batch: it reads m numbers a point and writes a fixed number of values a point, one point
/// after another. Matrices are row-major. It is called from several threads at once.
using Field = std::function<void(std::span<const double> points, std::span<double> values)>;

/// A state-dependent generalized Langevin equation as plain function objects (docs/method.md):
///
///     F(q,p) = U + ½ pᵀ M⁻¹ p + ½ kT ln det M          v = M⁻¹ p
///     dq = v dt      dp = (−∇F − H χ) dt      dχ = (Hᵀ v + Γ χ) dt + √(2 kT) L dW      Γ = −L Lᵀ + Jᵃ
///
/// Any consistent units serve: U and kT are energies, and M is energy · time² / q².
struct Dynamics {
  Space space;
  double kT = 1;
  double time_step = 0;          ///< The longest step that resolves the motion.
  std::size_t memory_size = 0;   ///< d, the number of entries of χ.
  Field free_energy;             ///< U, then ∇U: 1 + m values.
  Field inverse_mass;            ///< M⁻¹, then ∂M⁻¹/∂q_k for each k: (1 + m) · m² values.
  Field memory;                  ///< H, then Γ: m · d + d² values.
  bool paired_memory = false;    ///< A promise that Γ has only 2 × 2 blocks on its diagonal, which is faster to step.
  bool constant_mass = false;    ///< A promise that M does not depend on q, which is faster too.
  bool constant_memory = false;  ///< The same for H and Γ.
  /// Steps (p, χ) by the midpoint rule. That keeps the friction exact at any step, as long steps and slow memory need,
  /// but lowers the frequency ω of an oscillation by a share of (ω Δt)² / 12.
  bool midpoint_bath = false;
  bool diagonal_memory = false;  ///< A promise that Γ is diagonal.
  /// For each CV, whether the lower and the upper end of its range is a hard wall, which reflects. Empty for none.
  std::vector<std::array<bool, 2>> walls;
};

/// The values of a field that writes a value and its gradient, such as U, at many points.
std::vector<double> values_of(const Field& potential, std::size_t variables, std::span<const double> points);

/// The same model under a constant force, in energy per CV unit; an empty one changes nothing. Round a periodic CV such
/// a force has no potential: it joins ∇U but not U, and the model then has no equilibrium.
Dynamics with_force(Dynamics dynamics, const std::vector<double>& force);

/// The model whose runs are those of this one backwards in time, with p reversed: Γ becomes Γᵀ.
Dynamics time_reversed(Dynamics dynamics);

/// What a Dynamics says of one point. Matrices are m × m and row-major.
struct LocalProperties {
  double free_energy = 0;
  std::vector<double> force;  ///< −∇U
  std::vector<double> mass;
  std::vector<double> friction;  ///< −H Γ⁻¹ Hᵀ, the time integral of the kernel.
};

LocalProperties properties_at(const Dynamics& dynamics, std::span<const double> point);

/// K(q, t) = H exp(Γt) Hᵀ at t = 0, dt, 2 dt, …: `lags` matrices of m × m.
std::vector<double> kernel_at(const Dynamics& dynamics, std::span<const double> point, double dt, std::size_t lags);

}  // namespace sdgle
