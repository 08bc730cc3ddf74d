#include <algorithm>
#include <cmath>
#include <map>
#include <memory>
#include <numeric>
#include <unordered_map>

#include "core/parallel.hpp"
#include "fit/statistics/exposure.hpp"
#include "fit/statistics/log_weights.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/slices.hpp"
#include "simulation/measure/windows.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kMostBinnedFrames = 400'000;  // with more than two CVs, where few frames share a bin

// Runs that sample one density: a window, or runs under one other bias, or none, that share some ground. The latter are
// taken to be in equilibrium only over the cells that they visited.
struct Population {
  Window window;
  std::vector<bool> visited;
  Eigen::VectorXd relaxing;  // ln E of each cell, where the runs relax
};

class Populations {
 public:
  Populations(const Trajectories& data, const Anchors& anchors, double kT)
      : space_(data.space), anchors_(anchors), kT_(kT) {
    for (Window& window : windows_of(data)) {
      window.is_spring() ? all.push_back({std::move(window)}) : add_free_runs(window, data.dt);
    }
  }

  // For each point, the populations that reach it, with the logarithm of their weight on exp(−U/kT).
  [[nodiscard]] std::vector<std::vector<Attribution::Member>> at(std::span<const double> points) const {
    constexpr std::size_t kPiece = 1024;
    const std::size_t m = space_.size();
    std::vector<std::vector<Attribution::Member>> members(points.size() / m);
    parallel_for((members.size() + kPiece - 1) / kPiece, [&](std::size_t piece) {
      const std::size_t count = std::min(kPiece, members.size() - piece * kPiece);
      for (Eigen::Index source = 0; source < std::ssize(all); ++source) {
        add_members(source, points.subspan(piece * kPiece * m, count * m), &members[piece * kPiece]);
      }
    });
    return members;
  }

  std::vector<Population> all;

 private:
  void add_free_runs(const Window& window, double dt) {
    Trajectories runs{space_, dt, {}};
    for (const Segment* run : window.runs) runs.segments.push_back(*run);
    const Eigen::VectorXd relaxing = runs_relax(runs) ? RelaxingRuns(runs, anchors_).log_exposure : Eigen::VectorXd();
    const auto cells = cells_of(runs, anchors_);
    std::vector<std::int32_t> region(anchors_.size());
    std::iota(region.begin(), region.end(), 0);
    for (const std::vector<std::int32_t>& run : cells) {
      for (const std::int32_t cell : run) {
        if (region[cell] != region[run[0]])
          std::ranges::replace(region, std::int32_t{region[cell]}, std::int32_t{region[run[0]]});
      }
    }
    std::map<std::int32_t, Population> found;
    for (std::size_t run = 0; run < cells.size(); ++run) {
      Population& population = found
                                   .try_emplace(region[cells[run][0]],
                                                Population{{window.bias}, std::vector<bool>(anchors_.size()), relaxing})
                                   .first->second;
      population.window.runs.push_back(window.runs[run]);
      for (const std::int32_t cell : cells[run]) population.visited[cell] = true;
    }
    for (auto& [label, population] : found) all.push_back(std::move(population));
  }

  void add_members(Eigen::Index source, std::span<const double> points,
                   std::vector<Attribution::Member>* members) const {
    const Population& population = all[source];
    const Window& window = population.window;
    const std::size_t m = space_.size();
    const std::size_t count = points.size() / m;
    const std::vector<double> energies =
        window.bias ? window.bias->energies(space_, points) : std::vector<double>(count);
    if (window.is_spring()) {
      for (std::size_t point = 0; point < count; ++point) {
        double distance = 0;
        for (std::size_t cv = 0; cv < m && distance < tuning::kWindowReach * tuning::kWindowReach; ++cv) {
          if (!window.restrains(cv)) continue;
          distance +=
              std::pow(space_[cv].difference(points[point * m + cv], window.mean[cv]), 2) / window.covariance(cv, cv);
        }
        if (distance < tuning::kWindowReach * tuning::kWindowReach)
          members[point].push_back({source, -energies[point] / kT_});
      }
      return;
    }
    const std::vector<std::int32_t> cells = anchors_.owners_of(points);
    const std::vector<double> excess = population.relaxing.size() > 0
                                           ? blended(space_, anchors_, population.relaxing, points)
                                           : std::vector<double>(count);
    for (std::size_t point = 0; point < count; ++point) {
      if (population.visited[cells[point]]) members[point].push_back({source, excess[point] - energies[point] / kT_});
    }
  }

  Space space_;
  const Anchors& anchors_;
  double kT_;
};

struct FineBins {
  std::vector<double> points;  // the mean of a bin's frames
  struct Visit {
    std::uint32_t bin;
    std::uint16_t block;
    std::uint32_t source;
  };
  std::vector<Visit> visits;
};

// A bin of a sixth of the narrowest window takes a quarter of a per cent from its variance.
std::vector<double> bin_widths(const Space& space, const Populations& populations) {
  std::vector<double> widths;
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    double width = space[cv].span() / 32;
    for (const Population& population : populations.all) {
      if (population.window.restrains(cv)) width = std::min(width, population.window.deviation(cv));
    }
    widths.push_back(width / (space.size() == 1 ? 16 : 6));
  }
  return widths;
}

FineBins fine_bins(const Trajectories& data, const Populations& populations) {
  const std::size_t m = data.space.size();
  const std::vector<double> widths = bin_widths(data.space, populations);
  const std::size_t stride = m > 2 ? 1 + data.frames() / kMostBinnedFrames : 1;
  std::map<const Segment*, std::uint32_t> source_of;
  for (std::uint32_t source = 0; source < populations.all.size(); ++source) {
    for (const Segment* run : populations.all[source].window.runs) source_of[run] = source;
  }
  FineBins bins;
  std::unordered_map<std::uint64_t, std::uint32_t> places;
  std::vector<double> counts;
  const auto blocks = like_blocks(data, tuning::kJackknifeBlocks);
  for (std::size_t block = 0; block < blocks.size(); ++block) {
    for (const Stretch& stretch : blocks[block]) {
      const std::uint32_t source = source_of.at(stretch.segment);
      for (std::size_t frame = stretch.first; frame < stretch.first + stretch.count; frame += stride) {
        std::uint64_t key = 0;
        for (std::size_t cv = 0; cv < m; ++cv) {
          key = key * 0x9E3779B97F4A7C15 + static_cast<std::uint64_t>(std::llround(
                                               (stretch.segment->q(cv)[frame] - data.space[cv].lower) / widths[cv]));
        }
        const std::uint32_t bin = places.try_emplace(key, places.size()).first->second;
        counts.resize(places.size());
        bins.points.resize(places.size() * m);
        counts[bin] += 1;
        for (std::size_t cv = 0; cv < m; ++cv)
          bins.points[bin * m + cv] += (stretch.segment->q(cv)[frame] - bins.points[bin * m + cv]) / counts[bin];
        bins.visits.push_back({bin, static_cast<std::uint16_t>(block), source});
      }
    }
  }
  return bins;
}

}  // namespace

Exposure exposure_of_biased_runs(const Trajectories& data, const Anchors& anchors, double kT) {
  const auto populations = std::make_shared<const Populations>(data, anchors, kT);
  const FineBins bins = fine_bins(data, *populations);
  Attribution attribution{populations->at(bins.points)};
  const auto sources = std::ssize(populations->all);
  Eigen::MatrixXd in_bins = Eigen::MatrixXd::Zero(std::ssize(attribution.groups), tuning::kJackknifeBlocks);
  Eigen::MatrixXd of_sources = Eigen::MatrixXd::Zero(sources, tuning::kJackknifeBlocks);
  for (const auto& [bin, block, source] : bins.visits) {
    // A frame beyond the reach of its own window is no sample of it.
    if (!std::ranges::binary_search(attribution.groups[bin], Eigen::Index{source}, {}, &Attribution::Member::source))
      continue;
    in_bins(bin, block) += 1;
    of_sources(source, block) += 1;
  }
  for (std::vector<Attribution::Member>& members : attribution.groups) {
    if (members.empty()) members.push_back({0, 0});
  }

  const std::vector<std::int32_t> cells = anchors.owners_of(bins.points);
  const Eigen::VectorXd whole =
      attribution.solve(in_bins.rowwise().sum(), of_sources.rowwise().sum(), Eigen::VectorXd::Zero(sources));
  Exposure exposure{[populations, whole](std::span<const double> points) {
                      std::vector<double> logarithms;
                      for (const auto& members : populations->at(points))
                        logarithms.push_back(Attribution::log_total(members, whole));
                      return logarithms;
                    },
                    Eigen::MatrixXd(anchors.size(), 1 + tuning::kJackknifeBlocks)};
  parallel_for(exposure.cell_energies.cols(), [&](Eigen::Index column) {
    const auto kept = [&](const Eigen::MatrixXd& counts) -> Eigen::VectorXd {
      return counts.rowwise().sum() - (column > 0 ? 1 : 0) * counts.col(std::max<Eigen::Index>(column - 1, 0));
    };
    const Eigen::VectorXd counts = kept(in_bins);
    const Eigen::VectorXd u = column == 0 ? whole : attribution.solve(counts, kept(of_sources), whole);
    Eigen::ArrayXd weights = Eigen::ArrayXd::Zero(anchors.size());
    for (Eigen::Index bin = 0; bin < counts.size(); ++bin) {
      // A cell that only one block visited keeps a little weight without it.
      const double frames = counts[bin] + 1e-3 * in_bins.row(bin).sum();
      if (frames > 0) weights[cells[bin]] += frames * std::exp(-Attribution::log_total(attribution.groups[bin], u));
    }
    exposure.cell_energies.col(column) = -(weights + 1e-300).log();
  });
  return exposure;
}

}  // namespace sdgle
