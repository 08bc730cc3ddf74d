#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include <Eigen/Core>

#include "core/dynamics.hpp"
#include "core/lanes.hpp"

namespace sdgle {

/// The Hamiltonian F(q, p) of a Dynamics, for inner loops: in float, 16 points at once, and from a table for up to
/// three CVs. Its units keep float accurate whatever the data's: energy is in kT, time in `time_unit`, and a CV's range
/// or period runs from 0 to 1.
class Hamiltonian {
 public:
  /// The terms of F at 16 points.
  class Terms {
   public:
    explicit Terms(std::size_t variables);

    [[nodiscard]] bool constant_mass() const { return constant_mass_; }

    /// (M⁻¹ p)ᵢ
    [[nodiscard]] PointLanes velocity(std::size_t i, const PointLanes* p) const {
      PointLanes v = values_[i * m_] * p[0];
      for (std::size_t j = 1; j < m_; ++j) v += values_[i * m_ + j] * p[j];
      return v;
    }

    /// −∂F/∂q_k at fixed p.
    [[nodiscard]] PointLanes force(std::size_t k, const PointLanes* p) const {
      if (constant_mass_) return -values_[(1 + m_) * m_ * m_ + k];
      const PointLanes* slope = &values_[(1 + k) * m_ * m_];
      PointLanes total = -values_[(1 + m_) * m_ * m_ + k];
      for (std::size_t i = 0; i < m_; ++i) {
        PointLanes row = 0.5F * slope[i * m_ + i] * p[i];
        for (std::size_t j = 0; j < i; ++j) row += slope[i * m_ + j] * p[j];
        total -= row * p[i];
      }
      return total;
    }

    /// The move δ = time · M(q + δ)⁻¹ p, by fixed-point iteration with M⁻¹ taken as linear in δ.
    void drift(const PointLanes* p, float time, int iterations, PointLanes* move);

    /// Factors M⁻¹ = B Bᵀ, for the three functions below, which work in place.
    void factor();
    void whiten(PointLanes* p) const;                ///< p → Bᵀ p, of unit variance at equilibrium.
    void unwhiten(PointLanes* y) const;              ///< The inverse of whiten().
    void velocity_to_momentum(PointLanes* v) const;  ///< v → M v

   private:
    friend class Hamiltonian;

    std::size_t m_;
    bool constant_mass_ = false;      // and so already evaluated and factored
    std::vector<PointLanes> values_;  // M⁻¹, its slopes, then ∇(U + ½ ln det M)
    std::vector<PointLanes> factor_;
    std::vector<PointLanes> work_;
    std::vector<double> points_;
    std::vector<double> exact_;
    std::vector<float> rounded_;
  };

  /// The mass comes with its slopes. For kNearbyMass those of the last call, half a step away, may stay.
  enum class Wanted { kInverseMass, kEverything, kNearbyMass };

  /// `like` lends its table, and so must have the same U; unless both masses are constant, also the same M and unit.
  Hamiltonian(Dynamics dynamics, double time_unit, const Hamiltonian* like = nullptr);

  /// Gives each of the 16 points the mass of its own model. All masses must be constant.
  void set_masses(std::span<const Dynamics> models);

  /// x has one entry a CV. A periodic CV need not be wrapped.
  void evaluate(const PointLanes* x, Wanted wanted, Terms& terms) const;

  /// What x = 0 and a unit of x are in the CV's own units.
  [[nodiscard]] double origin(std::size_t cv) const { return dynamics_.space[cv].lower; }
  [[nodiscard]] double length(std::size_t cv) const { return dynamics_.space[cv].span(); }

 private:
  void fill_table();
  void compute(std::size_t count, Wanted wanted, Terms& work, float* values) const;
  template <std::size_t Variables, bool ConstantMass>
  bool interpolate(const PointLanes* x, Terms& terms) const;

  void evaluate_in_lanes(const PointLanes* x, Wanted wanted, Terms& terms) const;

  Dynamics dynamics_;
  LaneField lane_energy_;  // without a table, if the fields have lanes
  LaneField lane_mass_;
  std::vector<double> mass_units_;         // what takes each field of the mass to the units here
  std::vector<PointLanes> constant_mass_;  // M⁻¹, if it is constant
  std::size_t first_field_;                // of those that depend on q: the mass's come first
  std::size_t fields_;
  std::size_t intervals_ = 0;  // of the table, along each CV
  std::size_t row_ = 0;        // numbers a node: the fields, and padding to whole vectors
  std::shared_ptr<const std::vector<PointLanes>> table_;
};

}  // namespace sdgle
