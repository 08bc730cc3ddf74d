#include "fit/slow/markov.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/linear_algebra.hpp"
#include "fit/slow/pairs.hpp"
#include "fit/statistics/anchors.hpp"
#include "fit/tuning.hpp"

namespace sdgle::slow {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

std::vector<std::int32_t> cells_of_frames(const Coordinates& coordinates, std::size_t dimensions, std::uint64_t seed) {
  const std::size_t frames = coordinates.frames();
  const std::size_t count = std::clamp<std::size_t>(frames / tuning::slow::kFramesInCell, 12, tuning::slow::kMostCells);
  Segment sample(dimensions, std::min(frames, 250 * count));
  for (std::size_t cv = 0; cv < dimensions; ++cv) {
    for (std::size_t k = 0; k < sample.frames; ++k)
      sample.q(cv)[k] = coordinates.series(cv)[k * frames / sample.frames];
  }
  std::vector<std::int32_t> cells(frames);
  Anchors({Space(dimensions, {.name = "slow"}), 1, {std::move(sample)}}, count, Random(seed, 2))
      .assign(coordinates.values.data(), frames, cells);
  return cells;
}

// The share of the pairs that go between each two cells, either way.
MatrixXd joint_shares(const std::vector<std::int32_t>& cells, const std::vector<std::size_t>& lengths, Index count,
                      std::size_t lag) {
  MatrixXd counts = MatrixXd::Zero(count, count);
  const std::int32_t* run = cells.data();
  for (const std::size_t length : lengths) {
    for (std::size_t frame = lag; frame < length; ++frame) ++counts(run[frame], run[frame - lag]);
    run += length;
  }
  return (counts + counts.transpose()) / std::max(2 * counts.sum(), 1.0);
}

// An eigenvalue is too low by all that the cells cannot resolve. That factor cancels between two later lags.
// `correlations` are at the lags 1, 2, 4, …
double time_of_decay(const std::vector<double>& correlations) {
  constexpr double kFall = 0.6;
  if (correlations[0] <= 0.05) return 0;
  if (correlations.size() == 1) return -1 / std::log(std::min(correlations[0], 1 - 1e-9));
  std::size_t late = 1;
  const auto early = [&] { return late - std::min<std::size_t>(late, 2); };
  // A fast drop at first is not the process itself.
  const auto has_fallen = [&] {
    return correlations[late] < kFall * correlations[early()] && correlations[late] < 0.5 * correlations[0];
  };
  while (late + 1 < correlations.size() && !has_fallen()) ++late;
  if (correlations[late] < 0.05 * correlations[0] && late > 1) --late;
  const double fall = std::log(correlations[early()] / std::max(correlations[late], 1e-3));
  const double apart = std::ldexp(1, static_cast<int>(late)) - std::ldexp(1, static_cast<int>(early()));
  return fall > 1e-9 ? apart / fall : HUGE_VAL;
}

Index largest_in_row(const MatrixXd& values, Index row) {
  Index column = 0;
  values.row(row).maxCoeff(&column);
  return column;
}

}  // namespace

MarkovChain::MarkovChain(const Coordinates& coordinates, std::size_t dimensions, std::size_t lag, std::uint64_t seed)
    : cells(cells_of_frames(coordinates, dimensions, seed)) {
  const Index count = std::ranges::max(cells) + 1;
  joint = joint_shares(cells, coordinates.lengths, count, lag);
  weights = joint.rowwise().sum();
  const VectorXd roots = weights.cwiseSqrt();
  const VectorXd scales = roots.unaryExpr([](double root) { return root > 0 ? 1 / root : 0; });
  // Equilibrium is moved to the bottom, as runs that never meet would share its eigenvalue.
  MatrixXd symmetric = scales.asDiagonal() * joint * scales.asDiagonal() - 2 * roots * roots.transpose();
  symmetric.diagonal().array() += 2;
  const Index processes = std::min<Index>(count - 1, 26);
  const MatrixXd factor = principal_factor(symmetric).leftCols(processes);
  eigenvalues = factor.colwise().squaredNorm().array() - 2;
  functions = scales.asDiagonal() * factor.colwise().normalized();

  std::vector<std::vector<double>> correlations(processes);
  for (std::size_t apart = 1; apart <= longest_lag(coordinates.lengths); apart *= 2) {
    const MatrixXd shares = joint_shares(cells, coordinates.lengths, count, apart);
    const VectorXd own = shares.rowwise().sum();
    for (Index k = 0; k < processes; ++k) {
      const VectorXd f = functions.col(k).array() - own.dot(functions.col(k));
      correlations[k].push_back(f.dot(shares * f) / (own.dot(f.cwiseAbs2()) + 1e-300));
    }
  }
  times.resize(processes);
  std::ranges::transform(correlations, times.begin(), time_of_decay);
}

double weighted_median(std::vector<std::pair<double, double>> values) {
  std::ranges::sort(values);
  double rest = 0;
  for (const auto& [value, weight] : values) rest += weight / 2;
  for (const auto& [value, weight] : values) {
    if ((rest -= weight) <= 0) return value;
  }
  return values.back().first;
}

namespace {

// Begins with the cells that lie furthest out, by their squared distances times `emphasis`.
MatrixXd memberships_from(const MarkovChain& chain, std::size_t count, const VectorXd& emphasis) {
  constexpr int kRounds = 8;
  const auto n = static_cast<Index>(count);
  MatrixXd points(chain.functions.rows(), n);
  points << VectorXd::Ones(points.rows()), chain.functions.leftCols(n - 1);

  // The inner simplex: each next corner is the cell furthest from the span of those before.
  MatrixXd corners(n, n);
  MatrixXd rest = points;
  for (Index state = 0; state < n; ++state) {
    Index furthest = 0;
    rest.rowwise().squaredNorm().cwiseProduct(emphasis).maxCoeff(&furthest);
    corners.row(state) = points.row(furthest);
    const VectorXd along = rest.row(furthest).normalized();
    rest -= VectorXd(rest * along) * along.transpose();
  }
  // Those cells are outliers, so each corner moves to the middle of its state.
  MatrixXd shares = points * inverse_of(corners);
  for (int round = 0; round < kRounds; ++round) {
    for (Index e = n; e < n * n; ++e) {
      std::vector<std::pair<double, double>> members;
      for (Index cell = 0; cell < points.rows(); ++cell) {
        if (largest_in_row(shares, cell) == e % n) members.emplace_back(points(cell, e / n), chain.weights[cell]);
      }
      if (!members.empty()) corners(e % n, e / n) = weighted_median(std::move(members));
    }
    MatrixXd next = points * inverse_of(corners);
    if (!next.allFinite()) break;
    shares = std::move(next);
  }
  shares = shares.cwiseMax(0);
  return shares.rowwise().sum().cwiseInverse().asDiagonal() * shares;
}

}  // namespace

VectorXd explained_by(const MarkovChain& chain, const MatrixXd& memberships) {
  MatrixXd sums = MatrixXd::Zero(memberships.cols(), chain.functions.cols());
  VectorXd weights = VectorXd::Constant(memberships.cols(), 1e-300);
  for (Index cell = 0; cell < memberships.rows(); ++cell) {
    const Index state = largest_in_row(memberships, cell);
    sums.row(state) += chain.weights[cell] * chain.functions.row(cell);
    weights[state] += chain.weights[cell];
  }
  return (sums.array().square().colwise() / weights.array()).colwise().sum();
}

// The furthest cells find a rare state, but may be a stray cluster that hides the state behind it. The heaviest do not.
MatrixXd memberships_of(const MarkovChain& chain, std::size_t count) {
  const auto kept = [&](const MatrixXd& shares) { return explained_by(chain, shares).head(shares.cols() - 1).sum(); };
  MatrixXd furthest = memberships_from(chain, count, VectorXd::Ones(chain.weights.size()));
  MatrixXd heaviest = memberships_from(chain, count, chain.weights);
  return kept(heaviest) > kept(furthest) ? heaviest : furthest;
}

Eigen::ArrayXd crispness_of(const MarkovChain& chain, const MatrixXd& memberships) {
  if (!memberships.allFinite()) return Eigen::ArrayXd::Zero(memberships.cols());
  Eigen::ArrayXd all = Eigen::ArrayXd::Constant(memberships.cols(), 1e-300);
  Eigen::ArrayXd sure = Eigen::ArrayXd::Zero(memberships.cols());
  for (Index cell = 0; cell < memberships.rows(); ++cell) {
    const Index state = largest_in_row(memberships, cell);
    all[state] += chain.weights[cell];
    if (memberships(cell, state) > tuning::slow::kSure) sure[state] += chain.weights[cell];
  }
  return sure / all;
}

}  // namespace sdgle::slow
