#pragma once

#include <cstddef>
#include <functional>
#include <optional>
#include <vector>

#include "core/bias.hpp"
#include "core/space.hpp"
#include "files/table.hpp"

namespace sdgle::files {

/// A restraint on one CV whose centre or stiffness changes.
struct MovingSpring {
  std::size_t cv = 0;
  std::size_t centre = 0;                ///< Its column.
  std::optional<std::size_t> stiffness;  ///< Its column, if there is one;
  double constant_stiffness = 0;         ///< else what the energy or the force shows.
};

/// The columns that show how a bias changes in time.
struct DrivingColumns {
  std::vector<MovingSpring> springs;
  std::vector<std::size_t> energies;  ///< Of the springs and the hills.
  std::string unknown;                ///< As in Driving,
  bool hills_are_missing = false;     ///< as is this.

  [[nodiscard]] bool any() const { return !springs.empty() || !unknown.empty() || hills_are_missing; }
};

/// A table, and which of its columns are the CVs.
struct Source {
  Table* table = nullptr;
  std::vector<std::size_t> positions;
  std::vector<std::size_t> velocities;  ///< Empty for finite differences.
  std::vector<std::size_t> bias_energies;
  std::size_t file = 0;
  SharedBias bias;  ///< What the options say acted on it, in the units that its CVs have now.
  DrivingColumns driving;
  std::vector<std::shared_ptr<const Driving>> drivings;  ///< Of each run that is long enough to use; or none.
};

/// One run of one CV.
struct Stretch {
  const Values* positions = nullptr;
  const Values* velocities = nullptr;  ///< Null for finite differences.
  Run rows;
};

/// Every run of one CV.
using Series = std::vector<Stretch>;

Series series_of(const std::vector<Source>& sources, std::size_t cv);

/// Closes up the rows that are dropped.
void keep_rows_if(const Source& source, const std::function<bool(const Run& run, std::size_t row)>& keeps);

/// Drops these rows, and ends a run at each.
void cut_out_rows(const Source& source, const std::function<bool(std::size_t row)>& is_cut);

/// Drops the rows that belong to no run.
void close_up(const Source& source);

/// Drops the first `skipped` rows of each run, and keeps every `stride`-th of the rest.
void keep_rows(const Source& source, std::size_t skipped, std::size_t stride);

/// About `frames` of the frames, in pieces spread evenly: plenty for a statistic.
Series thinned(const Series& series, std::size_t frames = 1'000'000);

/// How a CV moves from one frame to the next, by the shorter way round if it is periodic.
struct Motion {
  std::size_t steps = 0;
  std::size_t standstills = 0;
  std::size_t reversals = 0;
  double mean_step = 0;          ///< ⟨|Δq|⟩
  double mean_turn = 0;          ///< ⟨|Δq − the Δq before|⟩
  double least_step = HUGE_VAL;  ///< Of those that are not 0, which shows the last digit.

  /// Whether the frames resolve the path. Diffusion turns by √2 steps, and independent frames by √3.
  [[nodiscard]] bool smooth() const { return steps >= 20 && mean_turn < 0.9 * mean_step; }
};

Motion measure_motion(const Series& series, const Variable& variable);

/// Sums over steps that compare Δq with the mean v̄ of the velocities at its two ends.
struct Agreement {
  double steps = 0;
  double qq = 0;      ///< Σ Δq²
  double qv = 0;      ///< Σ Δq v̄
  double vv = 0;      ///< Σ v̄²
  double speeds = 0;  ///< Σ v²
  double lagged = 0;  ///< Σ v v′

  [[nodiscard]] double correlation() const;
};

/// Steps longer than `longest` are left out.
Agreement compare_with_velocities(const Series& series, const Variable& variable, double longest);

/// dq/dt · dt at a row, by fourth-order central differences over `stride` rows.
inline double central_difference(const Values& q, const Variable& variable, std::size_t row, std::size_t stride) {
  const auto step = [&](std::size_t from) { return variable.difference(q[from + stride], q[from]); };
  // (8 (q₁ − q₋₁) − (q₂ − q₋₂)) / 12 in single steps, which are the ones that can be wrapped safely.
  const double inner = step(row - stride) + step(row);
  const double outer = step(row - 2 * stride) + step(row + stride);
  return (7 * inner - outer) / (12 * static_cast<double>(stride));
}

}  // namespace sdgle::files
