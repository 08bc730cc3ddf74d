#pragma once

#include <cstddef>
#include <memory>
#include <span>

#include "core/dynamics.hpp"
#include "core/hamiltonian.hpp"

namespace sdgle {

/// The Ornstein-Uhlenbeck step of the whitened y = (p, χ) at fixed q, whose drift is A = [[0, −Cᵀ], [C, Γ]] with
/// C = Hᵀ B and M⁻¹ = B Bᵀ. Every kind keeps the Gaussian distribution of y exactly, for any step.
///
/// With Dynamics::midpoint_bath every kind takes (I − a/2) y' = (I + a/2) y + G ξ₁ instead, in the terms below. Then χ
/// changes by just Hᵀ times the move that the leapfrog gives q, so a slow memory does not slip.
class Bath {
 public:
  virtual ~Bath() = default;

  /// The numbers that one replica stores. The momenta come first; at equilibrium all are standard normal.
  [[nodiscard]] virtual std::size_t state_size() const = 0;
  [[nodiscard]] virtual std::size_t normals_per_step() const = 0;

  /// Which of those numbers is entry `e` of χ, with m CVs.
  [[nodiscard]] virtual std::size_t memory_slot(std::size_t m, std::size_t e) const { return m + e; }

  /// If so, all 16 lanes are stepped, and the state and the normals hold a vector of lanes for each number in turn.
  [[nodiscard]] virtual bool in_vectors() const { return false; }
  /// If so, the lanes share their normals.
  [[nodiscard]] virtual bool shares_normals() const { return false; }

  /// Completes a state that was drawn from the standard normal distribution, at x.
  virtual void start(const PointLanes* /*x*/, float* /*state*/) const {}

  /// Steps the first `count` lanes of x, in the Hamiltonian's units. `from`, `normals` and `to` hold one lane after
  /// another. Up to kPointsAtOnce finite numbers beyond the last normal are read, to no effect.
  virtual void step(const PointLanes* x, std::size_t count, const float* from, const float* normals,
                    float* to) const = 0;

  /// The same, for a caller that has the mass at x, factored.
  virtual void step_at(const Hamiltonian::Terms& /*terms*/, const PointLanes* x, std::size_t count, const float* from,
                       const float* normals, float* to) const {
    step(x, count, from, normals, to);
  }
};

/// y ← E y + S ξ, with E = exp(A Δt) and S Sᵀ = I − E Eᵀ from a table. For up to three CVs.
std::unique_ptr<Bath> make_exact_bath(const Dynamics& dynamics, double step);

// The two others take the fourth-order Padé form. With a = A Δt and G Gᵀ = −(a + aᵀ):
//
//     (I − a/2 + a²/12) y' = (I + a/2 + a²/12) y + G ξ₁ + a G ξ₂ / √12

/// For any Γ, at a cost that grows with the cube of its size.
std::unique_ptr<Bath> make_dense_bath(const Dynamics& dynamics, double step);

/// For a Γ of 2 × 2 blocks, at a cost in proportion to its size.
std::unique_ptr<Bath> make_paired_bath(const Dynamics& dynamics, double step);

/// The same step where no table serves, with the coefficients of 16 replicas computed together. Null if the memory
/// has no lanes.
std::unique_ptr<Bath> make_lane_bath(const Dynamics& dynamics, double step);

/// Whether the next kind serves: it takes a constant mass, a diagonal Γ and the midpoint rule.
bool has_diagonal_bath(const Dynamics& dynamics);

/// Lane k follows models[k % size]. Several models share their normals.
std::unique_ptr<Bath> make_diagonal_bath(std::span<const Dynamics> models, double step);

/// The fastest kind that serves.
std::unique_ptr<Bath> make_bath(const Dynamics& dynamics, double step);

}  // namespace sdgle
