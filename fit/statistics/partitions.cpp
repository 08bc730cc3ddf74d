#include "fit/statistics/partitions.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numeric>

#include <fmt/ranges.h>

#include "fit/tuning.hpp"
#include "simulation/measure/density.hpp"
#include "simulation/measure/landscape.hpp"
#include "simulation/measure/windows.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kLookupBins = 1024;

std::vector<std::uint8_t> cells_along(const Trajectories& data, std::size_t cv) {
  // Counts are taken in wider bins, as the roots of small ones would be too low.
  constexpr std::size_t kWider = 8;
  const Variable& variable = data.space[cv];
  const std::vector<double> shares =
      density(data, {{cv, variable.lower, variable.lower + variable.span(), kLookupBins / kWider}});
  std::vector<double> roots(kLookupBins + 1);
  double below = 0;
  for (std::size_t bin = 0; bin < kLookupBins; ++bin) {
    const double share = shares[bin / kWider];
    below += share / kWider;
    const bool in_tail =
        !variable.periodic() && (below < tuning::kThresholdTail || below - share / kWider > 1 - tuning::kThresholdTail);
    roots[bin + 1] = roots[bin] + (in_tail ? 0 : std::sqrt(share));
  }
  std::vector<std::uint8_t> cells(kLookupBins);
  for (std::size_t bin = 0; bin < kLookupBins; ++bin) {
    const double middle = (roots[bin] + roots[bin + 1]) / 2 / roots.back();
    cells[bin] = static_cast<std::uint8_t>(std::min(middle * tuning::kCellsPerCv, tuning::kCellsPerCv - 1.0));
  }
  return cells;
}

Anchors spread_regions(const AdaptiveHistogram& histogram, std::size_t variables, Random random) {
  const std::size_t count = std::min(tuning::kRegionsPerCv * (variables + 1), tuning::kMostRegions);
  return {histogram.flattened(1000 * count, Random(random.bits())), count, random};
}

}  // namespace

Partitions::Partitions(const Trajectories& data, const AdaptiveHistogram& histogram, Random random)
    : space_(data.space), regions_(spread_regions(histogram, data.space.size(), random)) {
  if (mostly_restrained(data)) {
    const std::vector<Window> windows = windows_of(data);
    const bool few = windows.size() <= tuning::kMostRegions;
    window_groups_ = few ? windows.size() : regions_.size();
    for (const Window& window : windows) {
      const auto group = few ? static_cast<std::int32_t>(windows_.size()) : regions_.owners_of(window.mean)[0];
      windows_[window.bias.get()] = {group, window.mean};
    }
    return;
  }
  basins_ = Landscape(data, centring_of(data)).basins();
  for (std::size_t cv = 0; cv < space_.size(); ++cv) cell_of_bin_.push_back(cells_along(data, cv));
  basins_.resize(std::min(basins_.size(), tuning::kMostBasins));
}

std::string Partitions::basin_text(std::size_t basin) const {
  return fmt::format("({:.3g})", fmt::join(basins_[basin].centre, ", "));
}

std::size_t Partitions::cells(std::size_t partition) const {
  if (partition == of_basins()) return basins_.size() + 1;
  return partition == of_regions() ? regions_.size() : by_windows() ? 2 * window_groups_ : tuning::kCellsPerCv;
}

void Partitions::label(const Segment& segment, std::size_t first, std::size_t count, std::size_t stride,
                       CellSeries& run) const {
  constexpr std::size_t kBatch = 1024;
  const std::size_t m = space_.size();
  const std::size_t total = (count + stride - 1) / stride;
  run.resize(m + 2);
  std::vector<float> positions(m * kBatch);
  std::array<std::int32_t, kBatch> found;
  std::array<float, kBatch> distances;
  for (std::size_t done = 0; done < total; done += kBatch, first += kBatch * stride) {
    const std::size_t size = std::min(kBatch, total - done);
    const auto append = [&](std::size_t partition) {
      run[partition].insert(run[partition].end(), found.begin(), found.begin() + size);
    };
    for (std::size_t cv = 0; cv < m; ++cv) {
      const Variable& variable = space_[cv];
      auto q = Eigen::ArrayXf::Map(&positions[cv * kBatch], size);
      q = Eigen::ArrayXf::Map(&segment.q(cv)[first], size, Eigen::InnerStride<>(stride));
      if (by_windows()) {
        const WindowCells& window = windows_.at(segment.bias.get());
        for (std::size_t k = 0; k < size; ++k)
          found[k] = 2 * window.group + (variable.difference(q[k], window.mean[cv]) > 0 ? 1 : 0);
        append(cv);
        continue;
      }
      auto share = Eigen::ArrayXf::Map(distances.data(), size);
      share = (q - static_cast<float>(variable.lower)) * static_cast<float>(1 / variable.span());
      if (variable.periodic()) share -= share.floor();
      Eigen::ArrayXi::Map(found.data(), size) = (share * kLookupBins).max(0).min(kLookupBins - 1).cast<int>();
      for (std::size_t k = 0; k < size; ++k) found[k] = cell_of_bin_[cv][found[k]];
      append(cv);
    }
    if (by_windows()) continue;
    regions_.assign(positions.data(), kBatch, {found.data(), size});
    append(of_regions());
    found.fill(static_cast<std::int32_t>(basins_.size()));
    for (std::int32_t basin = 0; basin < std::ssize(basins_); ++basin) {
      scaled_distances(space_, basins_[basin], segment, first, stride, {distances.data(), size});
      for (std::size_t k = 0; k < size; ++k) found[k] = distances[k] < 1 ? basin : found[k];
    }
    append(of_basins());
  }
}

}  // namespace sdgle
