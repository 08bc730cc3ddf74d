#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "core/trajectories.hpp"
#include "fit/statistics/adaptive_histogram.hpp"
#include "fit/statistics/anchors.hpp"
#include "simulation/measure/states.hpp"

namespace sdgle {

/// The cell of each frame of one run, in each partition.
using CellSeries = std::vector<std::vector<std::uint8_t>>;

/// Ways to cut the CVs' space into a few cells: one along each CV, then the regions of all CVs together, then the
/// cores of the basins, with one more cell for all the rest. Cells are between equal counts and equal widths, so that
/// barriers get some and far tails do not.
///
/// Umbrella windows are measured each on its own instead: along a CV, cells 2g and 2g + 1 are the two sides of the mean
/// of a window of group g. Many windows share a group by the regions.
class Partitions {
 public:
  Partitions(const Trajectories& data, const AdaptiveHistogram& histogram, Random random);

  [[nodiscard]] const Space& space() const { return space_; }
  [[nodiscard]] const Anchors& regions() const { return regions_; }
  [[nodiscard]] const std::vector<Region>& basins() const { return basins_; }

  [[nodiscard]] std::string basin_text(std::size_t basin) const;  ///< Its centre, for messages.

  [[nodiscard]] bool by_windows() const { return window_groups_ > 0; }
  [[nodiscard]] std::size_t of_regions() const { return space_.size(); }
  [[nodiscard]] std::size_t of_basins() const { return space_.size() + 1; }
  [[nodiscard]] std::size_t cells(std::size_t partition) const;

  /// Appends the cells of every `stride`-th of `count` frames from `first` on.
  void label(const Segment& segment, std::size_t first, std::size_t count, std::size_t stride, CellSeries& run) const;

 private:
  struct WindowCells {
    std::int32_t group;
    std::vector<double> mean;
  };

  Space space_;
  std::vector<std::vector<std::uint8_t>> cell_of_bin_;  // for each CV
  Anchors regions_;
  std::vector<Region> basins_;
  std::map<const Bias*, WindowCells> windows_;
  std::size_t window_groups_ = 0;
};

}  // namespace sdgle
