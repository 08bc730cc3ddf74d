#include "simulation/integrator/replica_group.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"

namespace sdgle {
namespace {

// Each gains a factor of about Δt · v · ∇ ln M, which the time step keeps to a few per cent.
constexpr int kFixedPointIterations = 2;
constexpr std::size_t kSpareBlocks = 6;  // of normals; each call of the generator seeds its lanes anew

}  // namespace

ReplicaGroup::ReplicaGroup(const Integrator& integrator, std::span<const double> starts, Random random,
                           std::span<const SharedBias> biases, const Force* force)
    : integrator_(integrator),
      m_(integrator.space.size()),
      count_(starts.size() / m_),
      in_vectors_(integrator.bath->in_vectors()),
      normals_per_step_(integrator.bath->normals_per_step() * (integrator.bath->shares_normals() ? 1
                                                               : in_vectors_                     ? kPointsAtOnce
                                                                                                 : count_)),
      random_(random),
      terms_(m_),
      outside_(integrator.space, integrator.kT, biases, force),
      pull_(m_, PointLanes::Zero()),
      x_(m_),
      p_(m_),
      guess_(m_),
      change_(m_),
      bath_state_((in_vectors_ ? kPointsAtOnce : count_) * integrator.bath->state_size()),
      next_bath_state_(bath_state_.size()),
      normals_(2 * normals_per_step_ + kSpareBlocks * Random::kNormalsAtOnce + kPointsAtOnce) {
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
  evaluate_forces();
  terms_.factor();
  copy_momenta_from_bath();
}

void ReplicaGroup::evaluate_forces() {
  integrator_.hamiltonian.evaluate(x_.data(), Hamiltonian::Wanted::kEverything, terms_);
  if (outside_.any()) outside_.evaluate(x_.data(), integrator_.step * static_cast<double>(steps_), pull_.data());
}

std::size_t ReplicaGroup::slot(std::size_t lane, std::size_t number) const {
  return in_vectors_ ? number * kPointsAtOnce + lane : lane * integrator_.bath->state_size() + number;
}

double ReplicaGroup::momentum_unit(std::size_t cv) const {
  return integrator_.kT * integrator_.step / integrator_.space[cv].span();
}

void ReplicaGroup::get(std::size_t lane, PhasePoints& points, std::size_t index) const {
  const std::size_t d = integrator_.memory_size;
  for (std::size_t cv = 0; cv < m_; ++cv) {
    points.positions[index * m_ + cv] = integrator_.space[cv].lower + integrator_.space[cv].span() * x_[cv][lane];
    points.momenta[index * m_ + cv] = momentum_unit(cv) * p_[cv][lane];
  }
  for (std::size_t e = 0; e < d; ++e) {
    points.memory[index * d + e] =
        std::sqrt(integrator_.kT) * bath_state_[slot(lane, integrator_.bath->memory_slot(m_, e))];
  }
}

void ReplicaGroup::set(std::size_t first_lane, std::size_t count, const PhasePoints& points, std::size_t first) {
  const Bath& bath = *integrator_.bath;
  const std::size_t d = integrator_.memory_size;
  const bool drawn = points.momenta.empty();
  // Spare lanes shadow the last replica.
  const std::size_t end = first_lane + count == count_ ? kPointsAtOnce : first_lane + count;
  const auto index_of = [&](std::size_t lane) {
    return (first + std::min(lane - first_lane, count - 1)) % (points.positions.size() / m_);
  };
  for (std::size_t lane = first_lane; lane < end; ++lane) {
    for (std::size_t cv = 0; cv < m_; ++cv) {
      const Variable& variable = integrator_.space[cv];
      const double q = variable.wrap(points.positions[index_of(lane) * m_ + cv]);
      x_[cv][lane] = static_cast<float>((q - variable.lower) / variable.span());
    }
  }
  evaluate_forces();
  terms_.factor();
  for (std::size_t cv = 0; cv < m_; ++cv) {
    change_[cv].setZero();
    for (std::size_t lane = first_lane; lane < end; ++lane) {
      change_[cv][lane] =
          drawn ? *draw_normals(1) : static_cast<float>(points.momenta[index_of(lane) * m_ + cv] / momentum_unit(cv));
    }
  }
  if (drawn) terms_.unwhiten(change_.data());
  for (std::size_t cv = 0; cv < m_; ++cv)
    std::copy(&change_[cv][first_lane], change_[cv].data() + end, &p_[cv][first_lane]);

  // What else the bath keeps of a lane follows from x, and must stay as it is in the other lanes.
  std::ranges::fill(next_bath_state_, 0);
  bath.start(x_.data(), next_bath_state_.data());
  for (std::size_t lane = first_lane; lane < (in_vectors_ ? end : first_lane + count); ++lane) {
    for (std::size_t k = 0; k < bath.state_size(); ++k) bath_state_[slot(lane, k)] = next_bath_state_[slot(lane, k)];
    for (std::size_t e = 0; e < d; ++e) {
      bath_state_[slot(lane, bath.memory_slot(m_, e))] =
          drawn ? *draw_normals(1)
                : static_cast<float>(points.memory[index_of(lane) * d + e] / std::sqrt(integrator_.kT));
    }
  }
}

const float* ReplicaGroup::draw_normals(std::size_t count) {
  if (normals_used_ + count > normals_drawn_) {
    const std::size_t left = normals_drawn_ - normals_used_;
    const std::size_t more = (count / Random::kNormalsAtOnce + kSpareBlocks) * Random::kNormalsAtOnce;
    std::copy_n(&normals_[normals_used_], left, normals_.data());
    random_.fill_noise({&normals_[left], more});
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
  bath.step_at(terms_, x_.data(), count_, bath_state_.data(), draw_normals(normals_per_step_), next_bath_state_.data());
  bath_state_.swap(next_bath_state_);
  copy_momenta_from_bath();
}

// The wall pushes along its own CV alone, and just enough to turn that CV's velocity round. The energy stays.
void ReplicaGroup::reflect_at_walls() {
  for (std::size_t cv = 0; cv < integrator_.walls.size(); ++cv) {
    const auto [below, above] = integrator_.walls[cv];
    const PointLanes beyond = x_[cv] - x_[cv].max(below ? 0 : -HUGE_VALF).min(above ? 1 : HUGE_VALF);
    if ((beyond == 0).all()) continue;
    for (std::size_t other = 0; other < m_; ++other) guess_[other].setConstant(other == cv ? 1 : 0);
    const PointLanes push = 2 * terms_.velocity(cv, p_.data()) / terms_.velocity(cv, guess_.data());
    p_[cv] = (beyond == 0).select(p_[cv], p_[cv] - push);
    x_[cv] -= 2 * beyond;
  }
}

void ReplicaGroup::step() {
  const Hamiltonian& hamiltonian = integrator_.hamiltonian;

  // p' = p + ½ force(q, p'), then q += ½ M(q)⁻¹ p'.
  for (int iteration = 0; iteration <= (terms_.constant_mass() ? 0 : kFixedPointIterations); ++iteration) {
    const PointLanes* guess = iteration == 0 ? p_.data() : guess_.data();
    for (std::size_t cv = 0; cv < m_; ++cv) change_[cv] = p_[cv] + 0.5F * (terms_.force(cv, guess) + pull_[cv]);
    guess_.swap(change_);
  }
  p_.swap(guess_);
  for (std::size_t cv = 0; cv < m_; ++cv) x_[cv] += 0.5F * terms_.velocity(cv, p_.data());
  reflect_at_walls();

  hamiltonian.evaluate(x_.data(), Hamiltonian::Wanted::kNearbyMass, terms_);
  exchange_with_bath();

  // q' = q + ½ M(q')⁻¹ p, then p += ½ force(q', p).
  terms_.drift(p_.data(), 0.5F, kFixedPointIterations, change_.data());
  for (std::size_t cv = 0; cv < m_; ++cv) {
    x_[cv] += change_[cv];
    if (integrator_.space[cv].periodic()) x_[cv] -= x_[cv].floor();
  }
  reflect_at_walls();
  ++steps_;
  evaluate_forces();
  for (std::size_t cv = 0; cv < m_; ++cv) change_[cv] = terms_.force(cv, p_.data()) + pull_[cv];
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
    for (std::size_t lane = 0; lane < count_ && !pieces[lane].felt.empty(); ++lane) {
      Segment& piece = pieces[lane];
      piece.felt[cv * piece.frames + frame] = -pull_[cv][lane] * static_cast<float>(integrator_.kT / variable.span());
      piece.felt[m_ * piece.frames + frame] = outside_.driven_energy(lane);
    }
  }
}

PointLanes ReplicaGroup::kinetic_energies() const {
  PointLanes energy = PointLanes::Zero();
  for (std::size_t cv = 0; cv < m_; ++cv) energy += 0.5F * p_[cv] * terms_.velocity(cv, p_.data());
  return energy;
}

void ReplicaGroup::require_stable() const {
  constexpr float kMostKineticEnergy = 1e4;  // kT
  if (!(kinetic_energies() < kMostKineticEnergy).all()) {
    fail<UnstableRun>(
        "the simulation diverged: a kinetic energy passed {:g} kT. Start within the range that had data, or take a "
        "step shorter than {:g}",
        kMostKineticEnergy, integrator_.step);
  }
}

}  // namespace sdgle
