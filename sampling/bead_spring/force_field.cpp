#include "sampling/bead_spring/force_field.hpp"

#include <cmath>
#include <numbers>

namespace sdgle {
namespace {

using lanes::Part;
using PartVector = lanes::VectorOf<Part>;

template <std::size_t kTerms>
Part lane_polynomial(const std::array<float, kTerms>& coefficients, Part x) {
  Part sum = lanes::splat<Part>(coefficients[kTerms - 1]);
  for (std::size_t n = kTerms - 1; n-- > 0;) sum = sum * x + coefficients[n];
  return sum;
}

}  // namespace

// Bonded terms depend on the products of the bond vectors alone. So the gradient along bᵢ is a sum of the bonds from
// bᵢ₋₂ to bᵢ₊₂, and only its coefficients are gathered.
struct ChainForceField::Link {
  PartVector position;  // of the bead at which bᵢ starts
  PartVector force;
  PartVector bond;
  Part square{};       // bᵢ²
  Part product{};      // bᵢ · bᵢ₊₁
  Part far_product{};  // bᵢ · bᵢ₊₂
  Part own{};          // 2 ∂V/∂square
  Part next{};         // ∂V/∂product
  Part after_next{};   // ∂V/∂far_product
  Part inverse_length{};
  Part inverse_normal{};  // of bᵢ × bᵢ₊₁
  Part cosine{};          // of the angle, then of the dihedral, that starts here
  Part slope{};
};

struct ChainForceField::Energies {
  Part pair{};
  Part bond{};
  Part angle{};
  Part dihedral{};
};

// V = c12 / r¹² − c6 / r⁶
struct ChainForceField::LennardJones {
  explicit LennardJones(const Chain& chain) : reach(static_cast<float>(chain.cutoff * chain.cutoff)) {
    const double cube = chain.sigma * chain.sigma * chain.sigma;
    c6 = static_cast<float>(4 * chain.epsilon * cube * cube);
    c12 = static_cast<float>(c6 * cube * cube);
  }

  template <bool kEnergy>
  Part force_over_distance(Part square, Part inverse_square, Part& energy) const {
    const Part second = square < reach ? inverse_square : Part{};
    const Part fourth = second * second;
    const Part sixth = fourth * second;
    if constexpr (kEnergy) {
      const float edge = 1 / (reach * reach * reach);
      energy += second > 0 ? sixth * (c12 * sixth - c6) - edge * (c12 * edge - c6) : Part{};
    }
    return (12 * c12 * sixth - 6 * c6) * (fourth * fourth);
  }

  template <bool kEnergy>
  Part force_over_distance(Part square, Part& energy) const {
    return force_over_distance<kEnergy>(square, lanes::inverse(square), energy);
  }

  float reach;
  float c6;
  float c12;
};

ChainForceField::ChainForceField(const Chain& chain) : chain_(chain), links_(chain.beads + 1) {
  for (std::size_t i = 0; i + 1 < chain.beads; ++i) {
    const FeneBond& bond = chain.bonds[i % chain.bonds.size()];
    bonds_.push_back({static_cast<float>(bond.stiffness), static_cast<float>(1 / (bond.length * bond.length))});
    if (i + 2 < chain.beads && !chain.angles.empty()) {
      const HarmonicAngle& angle = chain.angles[i % chain.angles.size()];
      const double radians = angle.degrees * std::numbers::pi / 180;
      angles_.push_back({static_cast<float>(angle.stiffness), static_cast<float>(radians)});
    }
    if (i + 3 >= chain.beads || chain.dihedrals.empty()) continue;
    const CosineDihedral& terms = chain.dihedrals[i % chain.dihedrals.size()];
    if (terms == CosineDihedral{}) continue;
    Dihedral dihedral{.first = i};
    for (std::size_t n = 0; n < terms.size(); ++n) dihedral.energy[n] = static_cast<float>(terms[n]);
    for (std::size_t n = 1; n < terms.size(); ++n) dihedral.slope[n - 1] = static_cast<float>(n * terms[n]);
    dihedrals_.push_back(dihedral);
  }
}

ChainForceField::ChainForceField(const ChainForceField& other) = default;
ChainForceField& ChainForceField::operator=(const ChainForceField& other) = default;
ChainForceField::~ChainForceField() = default;

// The two neighbours of a bead are left to add_bonds. Two beads at a time meet all later ones, so that most of the work
// stays in registers.
template <bool kEnergy>
void ChainForceField::add_pairs(Energies& energies) {
  if (chain_.epsilon == 0) return;
  const std::span<Link> beads(links_.data(), chain_.beads);
  const LennardJones pair(chain_);
  const auto push = [&](const PartVector& apart) {
    return pair.force_over_distance<kEnergy>(dot(apart, apart), energies.pair);
  };
  for (std::size_t i = 0; i + 2 < beads.size(); i += 2) {
    const PartVector first = beads[i].position;       // NOLINT(performance-*): a copy stays in registers
    const PartVector second = beads[i + 1].position;  // NOLINT(performance-*)
    PartVector on_first = first - beads[i + 2].position;
    on_first = on_first * push(on_first);
    beads[i + 2].force -= on_first;
    PartVector on_second = beads[i + 1].force;
    for (std::size_t j = i + 3; j < beads.size(); ++j) {
      const PartVector to_first = first - beads[j].position;
      const PartVector to_second = second - beads[j].position;
      const Part a = push(to_first);
      const Part b = push(to_second);
      on_first += to_first * a;
      on_second += to_second * b;
      beads[j].force = beads[j].force - to_first * a - to_second * b;
    }
    beads[i].force += on_first;
    beads[i + 1].force = on_second;
  }
}

// Each term is made in several short loops: one long chain of dependent operations would leave the processor waiting.
template <bool kEnergy>
void ChainForceField::add_bonds(Energies& energies) {
  const std::span<Link> links(links_.data(), bonds_.size());
  const Part floor = lanes::splat<Part>(chain_.bond_guard);
  const LennardJones pair(chain_);
  for (std::size_t i = 0; i < links.size(); ++i) {
    const PartVector bond = links_[i + 1].position - links[i].position;
    links[i].bond = bond;
    links[i].square = dot(bond, bond);
    links[i].inverse_length = lanes::inverse_root(links[i].square);
  }
  for (std::size_t i = 0; i < links.size(); ++i) {
    Link& link = links[i];
    const Part slack = 1.0F - link.square * bonds_[i].inverse_square;
    const Part guarded = lanes::max(slack, floor);
    link.own = bonds_[i].stiffness * lanes::inverse(guarded) -
               pair.force_over_distance<kEnergy>(link.square, link.inverse_length * link.inverse_length, energies.pair);
    link.product = dot(link.bond, links_[i + 1].bond);
    if constexpr (kEnergy) {
      // Below the floor the logarithm goes on as its tangent.
      Part logarithm = (slack - guarded) / guarded;
      for (std::size_t lane = 0; lane < lanes::kInPart; ++lane) logarithm[lane] += std::log(guarded[lane]);
      energies.bond -= 0.5F * bonds_[i].stiffness / bonds_[i].inverse_square * logarithm;
    }
  }
}

template <bool kEnergy>
void ChainForceField::add_angles(Energies& energies) {
  // arccos x / √(1 − x²) on [0, 1], to 1e-7: a Chebyshev fit.
  constexpr std::array kAngleOverSine = {1.57079622F,   -0.99998226F, 0.784896256F,   -0.661089453F, 0.557022057F,
                                         -0.424566189F, 0.253238479F, -0.0979687055F, 0.0176536683F};
  Link* const links = links_.data();
  if (angles_.empty()) {
    for (Link& link : links_) link.next = Part{};
  }
  for (std::size_t i = 0; i < angles_.size(); ++i) {
    const Part cosine = -links[i].product * (links[i].inverse_length * links[i + 1].inverse_length);
    links[i].cosine = cosine;
    links[i].slope = lanes::inverse_root(lanes::max(1.0F - cosine * cosine, lanes::splat<Part>(1e-6)));
    if constexpr (kEnergy) {
      const Part bend = lanes::arc_cosine(cosine) - angles_[i].radians;
      energies.angle += 0.5F * angles_[i].stiffness * bend * bend;
    }
  }
  // −dV / d cos θ = k (θ − θ₀) / sin θ, with the sine kept above 0.001.
  for (std::size_t i = 0; i < angles_.size(); ++i) {
    const Part cosine = links[i].cosine;
    const Part inverse_sine = links[i].slope;
    const Part acute = lane_polynomial(kAngleOverSine, lanes::max(cosine, -cosine));
    const Part angle = cosine < 0 ? std::numbers::pi_v<float> * inverse_sine - acute : acute;
    links[i].slope = angles_[i].stiffness * (angle - angles_[i].radians * inverse_sine);
  }
  for (std::size_t i = 0; i < angles_.size(); ++i) {
    Link& a = links[i];
    Link& b = links[i + 1];
    const Part along = a.slope * a.cosine;
    a.next = a.slope * (a.inverse_length * b.inverse_length);
    a.own += along * (a.inverse_length * a.inverse_length);
    b.own += along * (b.inverse_length * b.inverse_length);
  }
}

// For the bonds a, b, c: |a × b|² = a² b² − (a·b)², and (a × b)·(b × c) = (a·b)(b·c) − (a·c) b².
template <bool kEnergy>
void ChainForceField::add_dihedrals(Energies& energies) {
  if (dihedrals_.empty()) return;
  Link* const links = links_.data();
  const Part guard = lanes::splat<Part>(chain_.dihedral_guard);
  for (std::size_t i = 0; i + 1 < bonds_.size(); ++i) {
    const Part square = links[i].square * links[i + 1].square - links[i].product * links[i].product;
    links[i].inverse_normal = lanes::inverse_root(lanes::max(square, lanes::splat<Part>(1e-30)) + guard);
  }
  for (const Dihedral& dihedral : dihedrals_) {
    Link& a = links[dihedral.first];
    const Link& b = links[dihedral.first + 1];
    a.far_product = dot(a.bond, links[dihedral.first + 2].bond);
    a.cosine = (a.product * b.product - a.far_product * b.square) * (a.inverse_normal * b.inverse_normal);
    a.slope = lane_polynomial(dihedral.slope, a.cosine);
    if constexpr (kEnergy) energies.dihedral += lane_polynomial(dihedral.energy, a.cosine);
  }
  for (const Dihedral& dihedral : dihedrals_) {
    Link& a = links[dihedral.first];
    Link& b = links[dihedral.first + 1];
    Link& c = links[dihedral.first + 2];
    const Part across = a.slope * (a.inverse_normal * b.inverse_normal);
    const Part along = a.slope * a.cosine;
    const Part first = along * (a.inverse_normal * a.inverse_normal);
    const Part second = along * (b.inverse_normal * b.inverse_normal);
    a.after_next = -across * b.square;
    a.next = a.next + across * b.product + first * a.product;
    b.next = b.next + across * a.product + second * b.product;
    a.own -= first * b.square;
    b.own = b.own - 2 * across * a.far_product - first * a.square - second * c.square;
    c.own -= second * b.square;
  }
}

// For the lanes of one part.
template <bool kEnergy>
ChainForceField::Energies ChainForceField::evaluate(std::span<const lanes::Vector> positions,
                                                    std::span<lanes::Vector> forces, std::size_t first_lane) {
  Link* link = links_.data();
  for (const auto& [x, y, z] : positions) {
    link++->position = {lanes::part_of(x, first_lane), lanes::part_of(y, first_lane), lanes::part_of(z, first_lane)};
  }
  Energies energies;
  add_bonds<kEnergy>(energies);
  add_angles<kEnergy>(energies);
  add_dihedrals<kEnergy>(energies);
  // The gradients along the last bond, and what the bonds so far add to those along this one and the next.
  PartVector behind;
  PartVector to_this;
  PartVector to_next;
  link = links_.data();
  for (std::size_t i = 0, count = bonds_.size(); i < count; ++i, ++link) {
    const PartVector gradient =
        to_this + link->bond * link->own + link[1].bond * link->next + link[2].bond * link->after_next;
    to_this = to_next + link->bond * link->next;
    to_next = link->bond * link->after_next;
    link->force = gradient - behind;
    behind = gradient;
  }
  link->force = PartVector{} - behind;
  add_pairs<kEnergy>(energies);
  link = links_.data();
  for (auto& [x, y, z] : forces) {
    lanes::set_part(x, first_lane, link->force.x);
    lanes::set_part(y, first_lane, link->force.y);
    lanes::set_part(z, first_lane, link++->force.z);
  }
  return energies;
}

void ChainForceField::forces(std::span<const lanes::Vector> positions, std::span<lanes::Vector> forces) {
  for (std::size_t lane = 0; lane < lanes::kCount; lane += lanes::kInPart) evaluate<false>(positions, forces, lane);
}

ChainEnergy ChainForceField::energy_and_forces(std::span<const lanes::Vector> positions,
                                               std::span<lanes::Vector> forces) {
  ChainEnergy whole;
  for (std::size_t lane = 0; lane < lanes::kCount; lane += lanes::kInPart) {
    const Energies part = evaluate<true>(positions, forces, lane);
    lanes::set_part(whole.pair, lane, part.pair);
    lanes::set_part(whole.bond, lane, part.bond);
    lanes::set_part(whole.angle, lane, part.angle);
    lanes::set_part(whole.dihedral, lane, part.dihedral);
  }
  return whole;
}

}  // namespace sdgle
