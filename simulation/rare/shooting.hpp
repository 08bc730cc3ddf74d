#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "core/random.hpp"
#include "simulation/integrator/replica_group.hpp"
#include "simulation/rare/basins.hpp"

namespace sdgle::rare {

/// Where shots start: a cell by its chance, a point within it, and p and χ from equilibrium.
class Aim {
 public:
  /// `chances` has a number for each cell, in any scale.
  Aim(const Grid& grid, const std::vector<double>& chances);

  [[nodiscard]] std::size_t draw(Random& random) const;

  /// w: a cell's chance over its share of equilibrium. The last entry, for outside the grid, is 0.
  std::vector<double> excess;

 private:
  std::vector<double> cumulative_;
};

/// Most shots go to the bottlenecks of the passes, and the rest evenly to the basins.
Aim aim_at_passes(const Basins& basins);

/// A run from a shot's start until a frame lies in one of the ends.
struct Flight {
  std::size_t end = 0;
  std::size_t steps = 0;
  double exposure = 0;        ///< The sum of w over its steps.
  std::vector<float> points;  ///< If kept: q after every `stride` steps from the start on.
  std::size_t stride = 1;
  PhasePoints arrival;  ///< If kept: its last state.
};

/// Each step of an endless run lies between one frame in an end and the next such frame. A shot is such a step, with
/// all of that stretch.
struct Shot {
  std::size_t cell = 0;
  double weight = 0;  ///< exp(−U/kT) at its start, over that in the middle of its cell.
  Flight backwards;
  Flight forwards;
};

struct Volley {
  std::size_t shots = 0;
  bool backwards = true;  ///< If not, the shots start on a frame and only fly forwards.
  bool keeps_points = false;
  std::function<bool()> gives_up;  ///< Asked now and then, from any thread; empty for never.
  bool keeps_arrivals = false;
};

class Shooter {
 public:
  /// `every` is the time between the frames that are looked at. The dynamics must outlive this.
  Shooter(const Dynamics& dynamics, double every);

  [[nodiscard]] double step() const { return forwards_.step; }
  [[nodiscard]] const Hamiltonian& hamiltonian() const { return forwards_.hamiltonian; }
  [[nodiscard]] double every() const { return step() * static_cast<double>(steps_per_frame_); }

  /// Independent shots, the same at any thread count. Empty if the volley was given up.
  [[nodiscard]] std::vector<Shot> shoot(const Basins& basins, const Aim& aim, const Volley& volley,
                                        std::uint64_t seed) const;

 private:
  [[nodiscard]] std::vector<Shot> shoot_on_one_thread(const Basins& basins, const Aim& aim, const Volley& volley,
                                                      Random random) const;

  const Dynamics& dynamics_;
  std::size_t steps_per_frame_;
  Integrator forwards_;
  std::optional<Integrator> backwards_;  // where it differs
};

}  // namespace sdgle::rare
