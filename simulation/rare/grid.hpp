#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <vector>

#include "core/dynamics.hpp"
#include "core/hamiltonian.hpp"
#include "simulation/measure/density.hpp"

namespace sdgle::rare {

inline constexpr std::size_t kMostVariables = 3;

using CellLanes = Eigen::Array<std::int32_t, kPointsAtOnce, 1>;

/// U on equal cells over the CVs' ranges and a margin. The first CV runs fastest.
class Grid {
 public:
  explicit Grid(const Dynamics& dynamics);

  Space space;
  std::vector<Axis> axes;
  std::vector<double> energies;  ///< U/kT in the middle of each cell, above `lowest`.
  double lowest = 0;

  [[nodiscard]] std::size_t size() const { return energies.size(); }
  [[nodiscard]] std::size_t bin(std::size_t cell, std::size_t cv) const { return cell / strides_[cv] % axes[cv].bins; }
  [[nodiscard]] std::vector<double> centre(std::size_t cell) const;
  [[nodiscard]] std::size_t nearest_cell(std::span<const double> point) const;

  /// The cell one further along a CV, up or down; size() beyond an end.
  [[nodiscard]] std::size_t neighbour(std::size_t cell, std::size_t cv, bool up) const;

  /// From x in the Hamiltonian's units; size() for a lane outside the grid.
  [[nodiscard]] CellLanes cells_of(const PointLanes* x) const;

  /// Visits each two cells that share a face, with the CV along which the second lies above the first.
  void for_each_face(const std::function<void(std::size_t, std::size_t, std::size_t)>& visit) const;

 private:
  std::vector<std::size_t> strides_;
};

/// Water rises from the seeds, and each cell goes to the one that reaches it first.
struct Watershed {
  std::vector<int> owners;           ///< −1 for a cell of infinite energy.
  std::vector<double> levels;        ///< How high the water stood when it came.
  std::vector<std::size_t> hollows;  ///< The bottoms that became seeds, the deepest first.
};

/// `seeds` has an owner or −1 for each cell. Every hollow that lies `depth` below its rim, and whose bottom is below
/// `highest`, becomes a further seed; they are numbered from `first_hollow`.
Watershed flood(const Grid& grid, const std::vector<double>& energies, std::vector<int> seeds, int first_hollow,
                double depth, double highest);

}  // namespace sdgle::rare
