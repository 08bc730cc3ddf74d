#include <algorithm>
#include <cmath>
#include <utility>

#include "core/parallel.hpp"
#include "fit/statistics/exposure.hpp"
#include "fit/statistics/log_weights.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

using CellRuns = std::vector<std::vector<std::int32_t>>;

// Whether nearly all frames lie in cells between which one can go both ways, by steps that several runs made.
bool joins_all(const CellRuns& runs, Eigen::Index cells, std::size_t lag) {
  Eigen::ArrayXXd witnesses = Eigen::ArrayXXd::Zero(cells, cells);
  Eigen::ArrayXXi last_witness = Eigen::ArrayXXi::Constant(cells, cells, -1);
  Eigen::VectorXd frames = Eigen::VectorXd::Zero(cells);
  for (int index = 0; index < std::ssize(runs); ++index) {
    const std::vector<std::int32_t>& run = runs[index];
    for (std::size_t frame = 0; frame + lag < run.size(); ++frame) {
      frames[run[frame]] += 1;
      if (std::exchange(last_witness(run[frame], run[frame + lag]), index) != index)
        witnesses(run[frame], run[frame + lag]) += 1;
    }
  }
  const auto reached_by = [&](const Eigen::MatrixXd& steps) {
    Eigen::VectorXd reached = Eigen::VectorXd::Unit(cells, std::ranges::max_element(frames) - frames.begin());
    for (double before = 0; reached.sum() > before;) {
      before = reached.sum();
      reached = (reached + steps * reached).cwiseMin(1);
    }
    return reached;
  };
  const Eigen::MatrixXd steps = (witnesses >= tuning::kLeastEvents).cast<double>();
  return reached_by(steps).cwiseProduct(reached_by(steps.transpose())).dot(frames) >
         tuning::kJoinedShare * frames.sum();
}

// With u = ln(origins / π), the likelihood of a reversible chain is that of attributing each pair to its first cell.
Eigen::VectorXd chain_energies(const Eigen::MatrixXd& pairs, const Eigen::MatrixXd& all_pairs, Eigen::VectorXd& u) {
  Attribution attribution;
  std::vector<double> in_groups;
  Eigen::VectorXd of_sources = Eigen::VectorXd::Zero(pairs.rows());
  for (Eigen::Index a = 0; a < pairs.rows(); ++a) {
    for (Eigen::Index b = 0; b < a; ++b) {
      if (all_pairs(a, b) + all_pairs(b, a) == 0) continue;
      attribution.groups.push_back({{a, 0}, {b, 0}});
      in_groups.push_back(pairs(a, b) + pairs(b, a) + 2 * tuning::kReturnPrior);
      of_sources[a] += pairs(a, b) + tuning::kReturnPrior;
      of_sources[b] += pairs(b, a) + tuning::kReturnPrior;
    }
  }
  u = attribution.solve(Eigen::VectorXd::Map(in_groups.data(), std::ssize(in_groups)), of_sources, u);
  return u.array() - (of_sources + pairs.diagonal()).array().max(tuning::kReturnPrior).log();
}

// McNemar's test, on each cell and on each side of a cell's centre along each CV.
bool ends_differ_from_starts(const Trajectories& data, const Anchors& anchors, const CellRuns& runs) {
  const auto differs = [&](const auto& holds) {
    double net = 0;
    double changed = 1;
    for (const auto& run : runs) {
      const int change = run.empty() ? 0 : static_cast<int>(holds(run.back())) - static_cast<int>(holds(run.front()));
      net += change;
      changed += std::abs(change);
    }
    return std::abs(net) > tuning::kClearErrors * std::sqrt(changed);
  };
  const std::size_t m = data.space.size();
  for (std::size_t e = 0; e < anchors.centres().size(); ++e) {
    const auto offset = [&](std::size_t cell) {
      return data.space[e % m].difference(anchors.centres()[cell * m + e % m], anchors.centres()[e]);
    };
    if (differs([&](std::size_t cell) { return cell == e / m; }) ||
        differs([&](std::size_t cell) { return offset(cell) > 0; }) ||
        differs([&](std::size_t cell) { return std::abs(offset(cell)) < data.space[e % m].span() / 8; })) {
      return true;
    }
  }
  return false;
}

}  // namespace

void add_pairs(std::span<const std::int32_t> cells, std::size_t lag, Eigen::MatrixXd& pairs) {
  for (std::size_t frame = 0; frame + lag < cells.size(); ++frame) pairs(cells[frame], cells[frame + lag]) += 1;
}

CellRuns cells_of(const Trajectories& data, const Anchors& anchors) {
  CellRuns runs(data.segments.size());
  parallel_for(runs.size(), [&](std::size_t index) {
    const Segment& segment = data.segments[index];
    runs[index].resize(segment.frames);
    anchors.assign(segment.positions.data(), segment.frames, runs[index]);
  });
  return runs;
}

Eigen::VectorXd energies_of_cells(const Anchors& cells, std::span<const double> points, const Eigen::ArrayXd& weights) {
  const std::vector<std::int32_t> owners = cells.owners_of(points);
  Eigen::ArrayXd sums = Eigen::ArrayXd::Constant(static_cast<Eigen::Index>(cells.size()), 1e-30);
  for (Eigen::Index point = 0; point < weights.size(); ++point) sums[owners[point]] += weights[point];
  return -sums.log();
}

Eigen::VectorXd blending_weights(const Space& space, const Anchors& anchors, const double* point) {
  const std::size_t m = space.size();
  Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(static_cast<Eigen::Index>(anchors.size()));
  for (std::size_t e = 0; e < anchors.centres().size(); ++e) {
    const double width = tuning::kBlendWidth * anchors.spreads()[e] + 1e-3 * space[e % m].span();
    squares[e / m] += std::pow(space[e % m].difference(point[e % m], anchors.centres()[e]) / width, 2);
  }
  const Eigen::VectorXd weights = ((squares.minCoeff() - squares) / 2).max(-50).exp();
  return weights / weights.sum();
}

std::vector<double> blended(const Space& space, const Anchors& anchors, const Eigen::VectorXd& values,
                            std::span<const double> points) {
  std::vector<double> found(points.size() / space.size());
  parallel_for(found.size(), [&](std::size_t point) {
    found[point] = blending_weights(space, anchors, &points[point * space.size()]).dot(values);
  });
  return found;
}

RelaxingRuns::RelaxingRuns(const Trajectories& data, const Anchors& anchors, std::size_t given_lag)
    : lag(given_lag), cell_energies(anchors.size(), 1 + tuning::kJackknifeBlocks) {
  const CellRuns runs = cells_of(data, anchors);
  const auto cells = static_cast<Eigen::Index>(anchors.size());
  if (lag == 0) {
    // No run climbs a high barrier, but within a short lag some that began on it go a little way up.
    const std::size_t longest = std::max<std::size_t>(1, typical_segment_frames(data) / 4);
    for (lag = longest; lag > 0 && !joins_all(runs, cells, lag);) lag = lag * 2 / 3;
    connected = lag > 0;
    if (!connected) lag = longest;
  }
  std::vector<Eigen::MatrixXd> blocks(tuning::kJackknifeBlocks, Eigen::MatrixXd::Zero(cells, cells));
  Eigen::ArrayXd frames = Eigen::ArrayXd::Constant(cells, tuning::kReturnPrior);
  for (std::size_t run = 0; run < runs.size(); ++run) {
    add_pairs(runs[run], lag, blocks[run % blocks.size()]);
    for (const std::int32_t cell : runs[run]) frames[cell] += 1;
  }
  pairs = Eigen::MatrixXd::Zero(cells, cells);
  for (const Eigen::MatrixXd& block : blocks) pairs += block;
  Eigen::VectorXd whole = Eigen::VectorXd::Zero(cells);
  cell_energies.col(0) = chain_energies(pairs, pairs, whole);
  log_exposure = frames.log() + cell_energies.col(0).array();
  parallel_for(blocks.size(), [&](std::size_t block) {
    Eigen::VectorXd u = whole;
    cell_energies.col(1 + block) = chain_energies(pairs - blocks[block], pairs, u);
  });
}

bool runs_relax(const Trajectories& data) {
  if (data.segments.size() < tuning::kFewestRelaxingRuns || data.frames() < 2 * data.segments.size()) return false;
  const Anchors anchors(data, 12 * data.space.size(), Random());
  if (!ends_differ_from_starts(data, anchors, cells_of(data, anchors))) return false;
  // Long runs that all began at one point do differ. But then only the first of their frames are out of equilibrium.
  const auto spread = [](const Eigen::ArrayXd& values) { return std::sqrt((values - values.mean()).square().mean()); };
  return spread(RelaxingRuns(data, anchors).log_exposure) > tuning::kLeastRelaxation;
}

}  // namespace sdgle
