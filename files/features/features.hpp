#pragma once

#include <cstddef>
#include <filesystem>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "files/read.hpp"

namespace sdgle {

/// Frames of any number of columns, which are fetched as they are needed: large arrays stay on the disk.
struct Features {
  /// Writes `count` rows of a file, from `row` on and `step` apart, with a number for each of `columns`.
  using Rows = std::function<void(std::size_t row, std::size_t step, std::size_t count, float* values)>;

  /// Unbroken, evenly spaced frames.
  struct Run {
    std::size_t first = 0;  ///< Among the frames of all runs.
    std::size_t frames = 0;
    std::size_t file = 0;         ///< In the summary.
    std::size_t source = 0;       ///< In `sources`.
    std::size_t row = 0;          ///< Of its first frame there.
    std::size_t rows_before = 0;  ///< Of its file, under earlier headers.
  };

  Summary summary;                   ///< Its space holds the features that are in use.
  std::vector<std::string> columns;  ///< All that the sources give,
  std::vector<std::size_t> used;     ///< and which of them each feature is.
  bool named = false;                ///< Whether the names are more than positions.
  std::vector<Rows> sources;
  std::vector<Run> runs;
  std::size_t stride = 1;

  [[nodiscard]] const Space& space() const { return summary.space; }
  [[nodiscard]] std::size_t frames() const { return summary.frames; }
  [[nodiscard]] const Run& run_of(std::size_t frame) const;

  /// Where a frame came from: the file's name, and its place there from 0.
  [[nodiscard]] std::string file_of(std::size_t frame) const;
  [[nodiscard]] std::size_t row_of(std::size_t frame) const;

  void add_run(Run run);

  /// Goes on with these features alone, in this order.
  void keep(std::span<const std::size_t> features);

  /// The frames from `first` on, all of one run, one after another.
  void read(std::size_t first, std::span<float> values) const;

  /// Hands over all the frames, in pieces that lie within a run. It calls `take` from several threads at once if
  /// `in_parallel`, and else in order.
  void for_each_piece(const std::string& label, bool in_parallel,
                      const std::function<void(std::size_t first, std::span<const float> values)>& take) const;
};

/// The files' columns, but for clocks and velocities. Unless `needs_time`, frames without a time are 1 apart, in the
/// unit "frames". A column may hold values that are not finite.
Features read_features(std::span<const std::filesystem::path> paths, const ReadOptions& options, bool needs_time);

/// The positions of trajectories, which must outlive the result.
Features features_of(const Trajectories& data);

/// Names the features that are constant, are copies of others or lack values in the summary, and leaves them out.
void leave_out_useless(Features& features);

}  // namespace sdgle
