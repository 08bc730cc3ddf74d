#pragma once

#include <array>
#include <atomic>
#include <cstddef>
#include <deque>
#include <functional>
#include <mutex>
#include <span>
#include <vector>

#include "core/hamiltonian.hpp"
#include "core/space.hpp"

namespace sdgle {

/// A bath's coefficients on a grid over q, each cell's computed on its first visit. A point takes those of its own
/// cell: a blend of neighbours would no longer balance friction and noise.
class BathCells {
 public:
  using Coefficients = std::vector<PointLanes>;
  using Compute = std::function<Coefficients(std::span<const double> centre)>;

  static bool fit(const Space& space);
  static std::size_t per_variable(const Space& space);

  /// One cell serves where nothing depends on q, for any number of CVs.
  static bool uniform(const Dynamics& dynamics) { return dynamics.constant_mass && dynamics.constant_memory; }

  BathCells(Space space, Compute compute, bool one_cell = false);

  /// For the first `count` lanes of x, in the Hamiltonian's units.
  [[nodiscard]] std::array<const PointLanes*, kPointsAtOnce> at(const PointLanes* x, std::size_t count) const;

  /// The same in two steps, for lanes that each have a grid of their own.
  [[nodiscard]] PointLanes cells_of(const PointLanes* x) const;
  [[nodiscard]] const PointLanes* in_cell(int cell) const {
    const PointLanes* found = cells_[cell].load(std::memory_order_acquire);
    return found != nullptr ? found : fill(cell);
  }

 private:
  const PointLanes* fill(std::size_t cell) const;

  Space space_;
  Compute compute_;
  std::size_t cells_per_cv_;
  mutable std::vector<std::atomic<const PointLanes*>> cells_;
  mutable std::deque<Coefficients> stored_;
  mutable std::mutex mutex_;
};

/// One lane of x in the CVs' own units.
void write_lane_point(const Space& space, const PointLanes* x, std::size_t lane, double* point);

}  // namespace sdgle
