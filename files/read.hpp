#pragma once

#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "core/trajectories.hpp"
#include "files/summary.hpp"

namespace sdgle {

/// What a file does not say of itself. Whatever is left empty or 0 is taken from the files (docs/files.md).
struct ReadOptions {
  std::vector<std::string> columns;           ///< The CVs, by name or by zero-based position in the file.
  std::vector<std::string> velocity_columns;  ///< One for each CV, or the one word "none" to use differences.
  double dt = 0;                              ///< Time between frames.
  std::vector<double> periods;                ///< One for each CV, or one for all; 0 for none.
  /// The CVs of a model that the files are to be compared with. They give the periods, and the columns where the
  /// files have their names.
  Space like;
  /// False where only positions matter: frames may then be far apart, none is dropped, and the velocities are 0.
  bool needs_velocities = true;
  /// Frames too far apart for differences are then read as positions alone, with velocities of 0, and not refused.
  bool accepts_coarse_frames = false;
  std::size_t stride = 1;  ///< Keeps every so many frames,
  double skip = 0;         ///< after dropping this much time from the start of each run.
  /// The columns whose sum is the energy of a bias. A file that has none of them is taken as unbiased.
  std::vector<std::string> bias_columns;
  std::vector<SharedBias> biases;  ///< What acted on the first files, one for each.
  /// The unit that times are to have, `dt` and `skip` too. Files that declare another are converted, as they are to the
  /// units in `like`.
  std::string time_unit;
  bool ignores_time = false;  ///< The rows are `dt` apart, whatever a column says.
  std::string series;  ///< Keeps one of a file's replicas or interleaved series: its label, or its number from 0.
  bool expects_equilibrium = true;
  std::vector<std::filesystem::path> hills;  ///< PLUMED's HILLS or KERNELS: one for each file, or one for all.
  std::vector<std::filesystem::path> pulls;  ///< The same of the .mdp files of GROMACS's pull code.
  std::vector<double> forces;                ///< The constant force on the one CV of each file; empty for none.
  bool is_record = false;  ///< An instrument's: it is smoothed and noisy as expected, and a missing value is a gap.

  /// Whether nothing is said of the columns or the frames.
  [[nodiscard]] bool is_default() const {
    return columns.empty() && velocity_columns.empty() && periods.empty() && dt == 0 && stride == 1 && skip == 0 &&
           bias_columns.empty() && !ignores_time && series.empty() && hills.empty() && pulls.empty() && forces.empty();
  }
};

/// What is understood of the files, and what stands in the way of using them. The path "-" is standard input.
/// Throws only if they cannot be read at all.
Summary inspect_trajectories(std::span<const std::filesystem::path> paths, const ReadOptions& options = {});

/// The files' CVs and velocities. `on_summary` is called first; then any obstacle is thrown as an error.
Trajectories read_trajectories(std::span<const std::filesystem::path> paths, const ReadOptions& options = {},
                               const std::function<void(const Summary&)>& on_summary = warn_of_doubts);

}  // namespace sdgle
