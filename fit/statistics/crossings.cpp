#include "fit/statistics/crossings.hpp"

#include <algorithm>
#include <cmath>
#include <set>
#include <utility>

#include "core/parallel.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/relaxation.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

using Eigen::Index;

constexpr std::size_t kFewOrigins = 4;

std::vector<CellSeries> labelled(const Partitions& partitions, const std::vector<Stretch>& parts, std::size_t stride) {
  std::vector<CellSeries> runs(parts.size());
  parallel_for(runs.size(), [&](std::size_t k) {
    partitions.label(*parts[k].segment, parts[k].first, parts[k].count, stride, runs[k]);
  });
  return runs;
}

Eigen::MatrixXd pairs_in(std::span<const CellSeries> runs, const Partitions& partitions, std::size_t partition,
                         std::size_t lag, std::size_t origins_in_lag) {
  Eigen::MatrixXd pairs = Eigen::MatrixXd::Zero(partitions.cells(partition), partitions.cells(partition));
  for (const CellSeries& run : runs) add_lagged_pairs(run[partition], lag, pairs, origins_in_lag);
  return pairs;
}

// The pairs that leave the side, those that start on it, and all; each pair counts half in either direction.
Eigen::Array3d side_sums(const Eigen::MatrixXd& pairs, const Crossings::Statistic& statistic) {
  const auto among = [&](std::uint64_t cells) -> Eigen::VectorXd {
    return Eigen::VectorXd::NullaryExpr(pairs.rows(),
                                        [&](Index cell) { return static_cast<double>(cells >> cell & 1); });
  };
  const Eigen::VectorXd inside = among(statistic.side);
  const Eigen::VectorXd reached = (pairs * inside + pairs.transpose() * inside) / 2;
  return {reached.sum() - reached.dot(inside), reached.sum(), (pairs * among(statistic.scope)).sum()};
}

struct CoreExchanges {
  Eigen::MatrixXd transitions;
  Eigen::MatrixXd transit;  // frames
  Eigen::VectorXd held;     // frames since each core was last visited

  explicit CoreExchanges(Index cores)
      : transitions(Eigen::MatrixXd::Zero(cores, cores)), transit(transitions), held(Eigen::VectorXd::Zero(cores)) {}

  void add(std::span<const std::uint8_t> cells, const int* core_of_cell) {
    int current = -1;
    std::size_t arrived = 0;
    std::size_t last_inside = 0;
    for (std::size_t frame = 0; frame < cells.size(); ++frame) {
      const int core = core_of_cell[cells[frame]];
      // One branch that is seldom taken: whether a frame is in a core at all cannot be predicted.
      if (((core >= 0) & (core != current)) != 0) {
        if (current >= 0) {
          transitions(current, core) += 1;
          transit(current, core) += static_cast<double>(frame - last_inside);
          held[current] += static_cast<double>(frame - arrived);
        }
        current = core;
        arrived = frame;
      }
      last_inside += static_cast<std::size_t>(core >= 0) * (frame - last_inside);
    }
    if (current >= 0) held[current] += static_cast<double>(cells.size() - 1 - arrived);
  }

  [[nodiscard]] Eigen::Array3d between(Index a, Index b) const {
    return {transitions(a, b) + transitions(b, a), held[a] + held[b], transit(a, b) + transit(b, a)};
  }
};

}  // namespace

Crossings::Crossings(const Trajectories& data, std::size_t stride, Partitions partitions)
    : interval(data.dt * static_cast<double>(stride)),
      frames(static_cast<double>(data.frames()) / static_cast<double>(stride)),
      run_frames(std::max<std::size_t>(typical_segment_frames(data) / stride, 2)),
      most_lag(std::clamp<std::size_t>(data.frames() / stride / tuning::kLagsInData, 1, run_frames / 2)),
      partitions_(std::move(partitions)) {
  const std::vector<CellSeries> runs = labelled(partitions_, stretches(data, 0, data.frames(), data.frames()), stride);
  if (partitions_.by_windows()) {
    list_windows();
  } else {
    list_sides();
    list_cores();
  }
  keep_informative(count(runs));
  const Sums whole = count(runs);
  observed = values(whole);
  observed_odds = odds(whole);
  measure_errors(data, stride, whole);
  slowest_frames = static_cast<double>(longest_lag);
  if (partitions_.by_windows()) return;
  measure_slowest(runs);
  find_isolated(runs);
}

void Crossings::list_sides() {
  for (std::size_t partition = 0; partition <= partitions_.of_regions(); ++partition) {
    const std::size_t cells = partitions_.cells(partition);
    const bool regions = partition == partitions_.of_regions();
    // One threshold does not cut a circle, so its sides are halves.
    const bool circle = !regions && partitions_.space()[partition].periodic();
    const std::uint64_t half = (std::uint64_t{1} << cells / 2) - 1;
    for (std::size_t lag = 1; lag <= most_lag; lag *= 2) {
      for (std::size_t k = 0; k < (regions ? cells : circle ? cells / 2 : cells - 1); ++k) {
        const std::uint64_t side = regions ? std::uint64_t{1} << k : circle ? half << k : (std::uint64_t{2} << k) - 1;
        statistics_.push_back({regions ? kRegion : kThreshold, partition, lag, side});
      }
    }
  }
}

void Crossings::list_windows() {
  for (std::size_t cv = 0; cv < partitions_.space().size(); ++cv) {
    for (std::size_t lag = 1; lag <= most_lag; lag *= 2) {
      for (std::size_t cell = 0; cell < partitions_.cells(cv); cell += 2) {
        statistics_.push_back(
            {.partition = cv, .lag = lag, .side = std::uint64_t{1} << cell, .scope = std::uint64_t{3} << cell});
      }
    }
  }
}

void Crossings::list_cores() {
  constexpr int kCells = tuning::kCellsPerCv;
  const auto add = [&](std::size_t partition, std::size_t count, const auto& core_of) {
    Cores& cores = cores_.emplace_back(Cores{partition, {}, count});
    for (std::size_t cell = 0; cell < partitions_.cells(partition); ++cell)
      cores.of_cell.push_back(core_of(static_cast<int>(cell)));
    for (std::size_t to = 1; to < count; ++to) {
      for (std::size_t from = 0; from < to; ++from) {
        for (const Kind kind : {kRate, kTransit})
          statistics_.push_back({kind, partition, 0, 0, cores_.size() - 1, from, to});
      }
    }
  };
  // Along a CV, the cores are what lies on either side of a gap; round a circle there are two gaps.
  for (std::size_t cv = 0; cv < partitions_.space().size(); ++cv) {
    const bool circle = partitions_.space()[cv].periodic();
    for (const int gap : {kCells / 4, 3 * kCells / 8, kCells / 2}) {
      if (circle && gap == kCells / 2) continue;
      for (int first = kCells / 8; circle ? first <= kCells / 2 : first + gap < kCells; first += kCells / 8) {
        add(cv, 2, [&](int cell) {
          const int at = circle ? (cell - first + kCells) % kCells : cell - first;
          if (circle) return at % (kCells / 2) < gap ? -1 : at / (kCells / 2);
          return at < 0 ? 0 : at < gap ? -1 : 1;
        });
      }
    }
  }
  const auto basins = static_cast<int>(partitions_.basins().size());
  add(partitions_.of_basins(), basins, [&](int cell) { return cell < basins ? cell : -1; });
}

// A CV's lags end when all its thresholds have decorrelated, and a region's when it has itself. A window's end one
// lag after that, as it may only be swinging through 0.
void Crossings::keep_informative(const Sums& sums) {
  const Eigen::VectorXd found = values(sums);
  const auto series = [](const Statistic& statistic, std::size_t lag) {
    return std::tuple(statistic.partition, statistic.kind == kRegion ? statistic.side : statistic.scope, lag);
  };
  std::set<decltype(series({}, 0))> correlated;
  std::vector<Statistic> kept;
  for (Index k = 0; k < size(); ++k) {
    const Statistic& statistic = statistics_[k];
    if (statistic.lag == 0) {
      if (sums(0, k) >= tuning::kLeastEvents) kept.push_back(statistic);
      continue;
    }
    const double smaller_side = frames * std::min(sums(1, k), sums(2, k) - sums(1, k)) / sums(2, k);
    if (!(smaller_side >= tuning::kLeafFrames)) continue;
    const auto follows = [&](std::size_t lag) { return lag == 0 || correlated.contains(series(statistic, lag)); };
    if (!follows(statistic.lag / 2) && !(partitions_.by_windows() && follows(statistic.lag / 4))) continue;
    if (std::abs(found[k]) > -std::log(tuning::kDecorrelated)) correlated.insert(series(statistic, statistic.lag));
    longest_lag = std::max(longest_lag, statistic.lag);
    kept.push_back(statistic);
  }
  statistics_ = std::move(kept);
}

Crossings::Sums Crossings::count(std::span<const CellSeries> runs) const {
  Sums sums(3, size());
  Eigen::MatrixXd pairs;
  CoreExchanges exchanges(0);
  // Statistics that share their counts stand together.
  const Statistic* last = nullptr;
  for (Index k = 0; k < size(); last = &statistics_[k++]) {
    const Statistic& next = statistics_[k];
    const bool counted =
        last != nullptr && last->partition == next.partition && last->lag == next.lag && last->cores == next.cores;
    if (!counted && next.lag > 0) pairs = pairs_in(runs, partitions_, next.partition, next.lag, kFewOrigins);
    if (!counted && next.lag == 0) {
      exchanges = CoreExchanges(cores_[next.cores].count);
      for (const CellSeries& run : runs) exchanges.add(run[next.partition], cores_[next.cores].of_cell.data());
    }
    sums.col(k) = next.lag > 0 ? side_sums(pairs, next) : exchanges.between(next.from, next.to);
  }
  return sums;
}

// Half an event in the length of the data keeps each logarithm finite.
Eigen::VectorXd Crossings::values(const Sums& sums) const {
  const double least = 0.5 / frames;
  return Eigen::VectorXd::NullaryExpr(size(), [&](Index k) {
    const Statistic& statistic = statistics_[k];
    if (statistic.kind == kRate) return std::log(sums(0, k) / (sums(1, k) + 1) + least);
    if (statistic.kind == kTransit) return std::log((sums(2, k) + 1) / (sums(0, k) + 1));
    const double share = sums(1, k) / (sums(2, k) + 1e-9);
    return std::log((sums(0, k) / (sums(2, k) + 1e-9) + least) / (share * (1 - share) + least));
  });
}

Eigen::VectorXd Crossings::odds(const Sums& sums) const {
  const Eigen::ArrayXd shares = (sums.row(1) / (sums.row(2) + 1e-9)).min(1);
  return ((shares + 0.5 / frames) / (1 - shares + 0.5 / frames)).log();
}

void Crossings::measure_errors(const Trajectories& data, std::size_t stride, const Sums& whole) {
  constexpr std::size_t kBlocks = tuning::kJackknifeBlocks;
  const std::vector<std::vector<Stretch>> parts = like_blocks(data, kBlocks);
  std::vector<Sums> blocks(kBlocks);
  parallel_for(kBlocks, [&](std::size_t block) { blocks[block] = count(labelled(partitions_, parts[block], stride)); });
  Sums all = Sums::Zero(3, size());
  for (const Sums& block : blocks) all += block;
  const auto jackknife = [&](auto measure) -> Eigen::MatrixXd {
    Eigen::MatrixXd without(size(), kBlocks);
    for (std::size_t block = 0; block < kBlocks; ++block) without.col(block) = (this->*measure)(all - blocks[block]);
    return (without.colwise() - without.rowwise().mean()) * std::sqrt(kBlocks - 1.0);
  };
  odds_errors = jackknife(&Crossings::odds).rowwise().norm() / std::sqrt(kBlocks);
  deviations = jackknife(&Crossings::values);
  errors = deviations.rowwise().norm() / std::sqrt(kBlocks);
  // A jackknife over few events can come out too small, and sees nothing of a crossing that never happened.
  errors = errors.cwiseMax((2 * whole.row(0).transpose() + 1).rsqrt().matrix());
}

void Crossings::find_isolated(std::span<const CellSeries> runs) {
  const Cores& basins = cores_.back();
  CoreExchanges exchanges(basins.count);
  for (const CellSeries& run : runs) exchanges.add(run[basins.partition], basins.of_cell.data());
  Eigen::VectorXd reached = Eigen::VectorXd::NullaryExpr(basins.count, [](Index basin) { return basin == 0 ? 1 : 0; });
  for (std::size_t hop = 1; hop < basins.count; ++hop)
    reached += (exchanges.transitions + exchanges.transitions.transpose()) * reached;
  for (std::size_t basin = 1; basin < basins.count; ++basin) {
    if (reached[basin] == 0) isolated.push_back(basin);
  }
}

// The ratio of what is left at two lags gives the time even where fast noise has taken most of the variance.
void Crossings::measure_slowest(std::span<const CellSeries> runs) {
  const auto at = [&](std::size_t lag) {
    return relaxations_of(pairs_in(runs, partitions_, partitions_.of_regions(), lag, kManyOrigins));
  };
  Relaxations earlier = at(1);
  double rate = -std::log(earlier.remaining[0] + 1e-9);
  for (std::size_t lag = 1; 2 * lag <= most_lag && earlier.remaining[0] > tuning::kLittleLeft; lag *= 2) {
    const Relaxations later = at(2 * lag);
    rate = std::log(earlier.remaining[0] / (later.remaining[0] + 1e-9)) / static_cast<double>(lag);
    earlier = later;
  }
  slowest_frames = 1 / std::max(rate, 1 / frames);
  slowest_seen = 2 * earlier.balance * frames * std::max(rate, 0.0);
}

}  // namespace sdgle
