#include "sampling/consensus/memory_residual.hpp"

#include <algorithm>
#include <cmath>

namespace sdgle {
namespace {

constexpr Eigen::Index kComparedLags = 64;
constexpr std::size_t kNearestRuns = 8;

// A column for each half of the run. The lags reach a 40th of it, beyond which one run shows only noise.
Eigen::MatrixX2d correlations_of_halves(const Segment& run, std::size_t variables) {
  const auto half = static_cast<Eigen::Index>(run.frames / 2);
  const Eigen::Index stride = std::max<Eigen::Index>(1, half / (20 * kComparedLags));
  Eigen::MatrixX2d found = Eigen::MatrixX2d::Zero(kComparedLags * static_cast<Eigen::Index>(variables), 2);
  for (Eigen::Index e = 0; e < 2 * static_cast<Eigen::Index>(variables); ++e) {
    const auto v = Eigen::VectorXf::Map(run.v(e / 2).data() + e % 2 * half, half);
    const double square = (v.squaredNorm() + 1e-30) / static_cast<double>(half);
    for (Eigen::Index k = 0, lag = stride; k < kComparedLags && 2 * lag < half; ++k, lag += stride) {
      found(e / 2 * kComparedLags + k, e % 2) =
          v.head(half - lag).dot(v.tail(half - lag)) / static_cast<double>(half - lag) / square;
    }
  }
  return found;
}

std::vector<double> start_of(const Segment& run, std::size_t m) {
  std::vector<double> start(m);
  for (std::size_t cv = 0; cv < m; ++cv) start[cv] = run.q(cv)[0];
  return start;
}

}  // namespace

void KnownCorrelations::add(const Trajectories& runs) {
  for (const Segment& run : runs.segments) {
    starts_.push_back(start_of(run, runs.space.size()));
    correlations_.emplace_back(correlations_of_halves(run, runs.space.size()).rowwise().mean());
  }
}

std::vector<double> KnownCorrelations::misses(const Trajectories& runs, std::span<const double> step) const {
  std::vector<double> found(runs.segments.size());
  const std::size_t count = std::min(kNearestRuns, starts_.size());
  for (std::size_t index = 0; index < found.size() && count > 0; ++index) {
    const Segment& run = runs.segments[index];
    std::vector<std::pair<double, std::size_t>> distances(starts_.size());
    const std::vector<double> start = start_of(run, step.size());
    for (std::size_t other = 0; other < starts_.size(); ++other)
      distances[other] = {squared_distance(runs.space, start, starts_[other], step), other};
    std::ranges::partial_sort(distances, distances.begin() + static_cast<std::ptrdiff_t>(count));
    Eigen::MatrixX2d apart = correlations_of_halves(run, step.size());
    for (const auto& [distance, other] : std::span(distances).first(count))
      apart.colwise() -= correlations_[other] / static_cast<double>(count);
    // The halves' noise is independent, and so drops out of their product.
    found[index] = std::max(0.0, apart.col(0).dot(apart.col(1)) / static_cast<double>(apart.rows()));
  }
  return found;
}

}  // namespace sdgle
