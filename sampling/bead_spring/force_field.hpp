#pragma once

#include <array>
#include <span>
#include <vector>

#include "sampling/bead_spring/chain.hpp"
#include "sampling/bead_spring/lanes.hpp"

namespace sdgle {

struct ChainEnergy {
  lanes::Real pair{};
  lanes::Real bond{};
  lanes::Real angle{};
  lanes::Real dihedral{};
};

/// The forces on 16 copies of a chain. It holds scratch space, so each thread has its own.
class ChainForceField {
 public:
  explicit ChainForceField(const Chain& chain);
  // Not inline, as the size of the scratch space follows the vector width that the library was built for.
  ChainForceField(const ChainForceField& other);
  ChainForceField& operator=(const ChainForceField& other);
  ~ChainForceField();

  void forces(std::span<const lanes::Vector> positions, std::span<lanes::Vector> forces);

  /// Slower: the energies as well.
  ChainEnergy energy_and_forces(std::span<const lanes::Vector> positions, std::span<lanes::Vector> forces);

 private:
  struct LennardJones;
  struct Bond {
    float stiffness;
    float inverse_square;  // 1 / l₀²
  };
  struct Angle {
    float stiffness;
    float radians;
  };
  struct Dihedral {
    std::size_t first;  // of its three bonds
    std::array<float, 6> energy;
    std::array<float, 5> slope;  // dV / d cos φ
  };
  struct Link;
  struct Energies;

  template <bool kEnergy>
  Energies evaluate(std::span<const lanes::Vector> positions, std::span<lanes::Vector> forces, std::size_t first_lane);
  template <bool kEnergy>
  void add_pairs(Energies& energies);
  template <bool kEnergy>
  void add_bonds(Energies& energies);
  template <bool kEnergy>
  void add_angles(Energies& energies);
  template <bool kEnergy>
  void add_dihedrals(Energies& energies);

  Chain chain_;
  std::vector<Bond> bonds_;
  std::vector<Angle> angles_;
  std::vector<Dihedral> dihedrals_;
  std::vector<Link> links_;  // two empty ones follow the last bond
};

}  // namespace sdgle
