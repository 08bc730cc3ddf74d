#include "simulation/integrator/replica_group.hpp"

#include <algorithm>

#include "core/error.hpp"

namespace sdgle {
namespace {

// Each gains a factor of about Δt · v · ∇ ln M, which the time step keeps to a few per cent.
constexpr int kFixedPointIterations = 2;

}  // namespace

ReplicaGroup::ReplicaGroup(const Integrator& integrator, std::span<const double> starts, Random random)
    : integrator_(integrator),
      m_(integrator.space.size()),
      count_(starts.size() / m_),
      in_vectors_(integrator.bath->in_vectors()),
      normals_per_step_(integrator.bath->normals_per_step() * (integrator.bath->shares_normals() ? 1
                                                               : in_vectors_                     ? kPointsAtOnce
                                                                                                 : count_)),
      random_(random),
      terms_(m_),
      x_(m_),
      p_(m_),
      guess_(m_),
      change_(m_),
      bath_state_((in_vectors_ ? kPointsAtOnce : count_) * integrator.bath->state_size()),
      next_bath_state_(bath_state_.size()),
      normals_(2 * (normals_per_step_ + Random::kNormalsAtOnce) + kPointsAtOnce) {
  for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) {
    for (std::size_t cv = 0; cv < m_; ++cv) {
      const Variable& variable = integrator.space[cv];
      const double start = variable.wrap(starts[std::min(lane, count_ - 1) * m_ + cv]);
      x_[cv][lane] = static_cast<float>((start - variable.lower) / variable.span());
    }
  }
  random_.fill_normal(bath_state_);
  for (std::size_t e = 0; e < bath_state_.size() && integrator.bath->shares_normals(); ++e) {
    bath_state_[e] = bath_state_[e - e % kPointsAtOnce];
  }
  integrator.bath->start(x_.data(), bath_state_.data());
  integrator.hamiltonian.evaluate(x_.data(), Hamiltonian::Wanted::kEverything, terms_);
  terms_.factor();
  copy_momenta_from_bath();
}

const float* ReplicaGroup::draw_normals(std::size_t count) {
  if (normals_used_ + count > normals_drawn_) {
    const std::size_t left = normals_drawn_ - normals_used_;
    const std::size_t more = (count / Random::kNormalsAtOnce + 2) * Random::kNormalsAtOnce;
    std::copy_n(&normals_[normals_used_], left, normals_.data());
    random_.fill_normal({&normals_[left], more});
    normals_drawn_ = left + more;
    normals_used_ = 0;
  }
  normals_used_ += count;
  return &normals_[normals_used_ - count];
}

// Spare lanes shadow the last replica, so that they stay where the fields are tame.
void ReplicaGroup::copy_momenta_from_bath() {
  const std::size_t padded = integrator_.bath->state_size();
  for (std::size_t cv = 0; cv < m_; ++cv) {
    if (in_vectors_) {
      p_[cv] = PointLanes::Map(&bath_state_[cv * kPointsAtOnce]);
      continue;
    }
    for (std::size_t lane = 0; lane < kPointsAtOnce; ++lane) {
      p_[cv][lane] = bath_state_[std::min(lane, count_ - 1) * padded + cv];
    }
  }
  terms_.unwhiten(p_.data());
}

void ReplicaGroup::exchange_with_bath() {
  const Bath& bath = *integrator_.bath;
  const std::size_t stride = bath.state_size();
  terms_.factor();
  terms_.whiten(p_.data());
  for (std::size_t cv = 0; cv < m_; ++cv) {
    if (in_vectors_) {
      PointLanes::Map(&bath_state_[cv * kPointsAtOnce]) = p_[cv];
    } else {
      for (std::size_t lane = 0; lane < count_; ++lane) bath_state_[lane * stride + cv] = p_[cv][lane];
    }
  }
  bath.step(x_.data(), count_, bath_state_.data(), draw_normals(normals_per_step_), next_bath_state_.data());
  bath_state_.swap(next_bath_state_);
  copy_momenta_from_bath();
}

void ReplicaGroup::step() {
  const Hamiltonian& hamiltonian = integrator_.hamiltonian;

  // p' = p + ½ force(q, p'), then q += ½ M(q)⁻¹ p'.
  for (int iteration = 0; iteration <= (terms_.constant_mass() ? 0 : kFixedPointIterations); ++iteration) {
    const PointLanes* guess = iteration == 0 ? p_.data() : guess_.data();
    for (std::size_t cv = 0; cv < m_; ++cv) change_[cv] = p_[cv] + 0.5F * terms_.force(cv, guess);
    guess_.swap(change_);
  }
  p_.swap(guess_);
  for (std::size_t cv = 0; cv < m_; ++cv) x_[cv] += 0.5F * terms_.velocity(cv, p_.data());

  hamiltonian.evaluate(x_.data(), Hamiltonian::Wanted::kInverseMass, terms_);
  exchange_with_bath();

  // q' = q + ½ M(q')⁻¹ p, then p += ½ force(q', p).
  terms_.drift(p_.data(), 0.5F, kFixedPointIterations, change_.data());
  for (std::size_t cv = 0; cv < m_; ++cv) {
    x_[cv] += change_[cv];
    if (integrator_.space[cv].periodic()) x_[cv] -= x_[cv].floor();
  }
  hamiltonian.evaluate(x_.data(), Hamiltonian::Wanted::kEverything, terms_);
  for (std::size_t cv = 0; cv < m_; ++cv) change_[cv] = terms_.force(cv, p_.data());
  for (std::size_t cv = 0; cv < m_; ++cv) p_[cv] += 0.5F * change_[cv];
}

void ReplicaGroup::record(std::span<Segment> pieces, std::size_t frame) const {
  for (std::size_t cv = 0; cv < m_; ++cv) {
    const Variable& variable = integrator_.space[cv];
    const PointLanes q = (variable.lower + variable.span() * x_[cv].cast<double>()).cast<float>();
    const PointLanes v = static_cast<float>(variable.span() / integrator_.step) * terms_.velocity(cv, p_.data());
    for (std::size_t lane = 0; lane < count_; ++lane) {
      pieces[lane].q(cv)[frame] = q[lane];
      pieces[lane].v(cv)[frame] = v[lane];
    }
  }
}

void ReplicaGroup::require_stable() const {
  constexpr float kMostKineticEnergy = 1e4;  // kT
  PointLanes energy = PointLanes::Zero();
  for (std::size_t cv = 0; cv < m_; ++cv) energy += 0.5F * p_[cv] * terms_.velocity(cv, p_.data());
  if (!(energy < kMostKineticEnergy).all()) {
    fail<UnstableRun>(
        "the simulation diverged: a kinetic energy passed {:g} kT. Start within the range that had data, or take a "
        "step shorter than {:g}",
        kMostKineticEnergy, integrator_.step);
  }
}

}  // namespace sdgle
