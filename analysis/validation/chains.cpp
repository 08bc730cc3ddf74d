#include "analysis/validation/chains.hpp"

#include <algorithm>
#include <bit>
#include <cmath>

#include "core/parallel.hpp"
#include "simulation/measure/relaxation.hpp"

namespace sdgle {
namespace {

// Distances are in each CV's standard deviation, and leave out a CV that the state leaves free.
std::size_t nearest_state(const MeasurePlan& plan, const double* point) {
  std::size_t nearest = 0;
  double least = HUGE_VAL;
  for (std::size_t state = 0; state < plan.states.size(); ++state) {
    for (const Region& region : plan.states[state].regions) {
      double square = 0;
      for (std::size_t cv = 0; cv < region.centre.size(); ++cv) {
        if (std::isinf(region.radius[cv])) continue;
        square +=
            std::pow(plan.centring.space[cv].difference(point[cv], region.centre[cv]) / plan.centring.deviation[cv], 2);
      }
      if (square >= least) continue;
      least = square;
      nearest = state;
    }
  }
  return nearest;
}

}  // namespace

LaggedPairs lagged_pairs(const Trajectories& data, const Anchors& cells, std::size_t longest_lag) {
  std::vector<std::vector<std::uint8_t>> runs(data.segments.size());
  parallel_for(runs.size(), [&](std::size_t run) {
    const Segment& segment = data.segments[run];
    std::vector<std::int32_t> owners(segment.frames);
    cells.assign(segment.positions.data(), segment.frames, owners);
    runs[run].assign(owners.begin(), owners.end());
  });
  LaggedPairs pairs(std::bit_width(longest_lag), Eigen::MatrixXd::Zero(cells.size(), cells.size()));
  parallel_for(pairs.size(), [&](std::size_t k) {
    for (const std::vector<std::uint8_t>& run : runs) add_lagged_pairs(run, std::size_t{1} << k, pairs[k]);
  });
  return pairs;
}

std::vector<double> relaxation_times(const LaggedPairs& pairs, std::size_t process) {
  constexpr double kLeastLeft = 0.1;
  std::vector<double> times(pairs.size(), NAN);
  for (std::size_t k = 0; k < pairs.size() && process + 1 < static_cast<std::size_t>(pairs[k].rows()); ++k) {
    const double left = relaxations_of(pairs[k]).remaining[static_cast<Eigen::Index>(process)];
    if (left < kLeastLeft) break;
    if (left < 1 - 1e-9) times[k] = -std::ldexp(1, static_cast<int>(k)) / std::log(left);
  }
  return times;
}

std::vector<double> staying_probabilities(const LaggedPairs& pairs, const MeasurePlan& plan, std::size_t state) {
  const std::size_t m = plan.axes.size();
  const Eigen::VectorXd inside = Eigen::VectorXd::NullaryExpr(plan.cells->size(), [&](Eigen::Index cell) {
    return nearest_state(plan, &plan.cells->centres()[cell * m]) == state ? 1.0 : 0.0;
  });
  std::vector<double> probabilities(pairs.size());
  std::ranges::transform(pairs, probabilities.begin(), [&](const Eigen::MatrixXd& counts) {
    const Eigen::VectorXd reached = counts * inside + counts.transpose() * inside;
    return reached.dot(inside) / reached.sum();
  });
  return probabilities;
}

LaggedPairs markov_prediction(const LaggedPairs& pairs, std::size_t first) {
  LaggedPairs predicted(pairs.size(), Eigen::MatrixXd::Zero(pairs[0].rows(), pairs[0].cols()));
  predicted[first] = pairs[first] + pairs[first].transpose();
  const Eigen::VectorXd inverse = predicted[first].rowwise().sum().cwiseMax(1e-100).cwiseInverse();
  for (std::size_t k = first + 1; k < pairs.size(); ++k) {
    predicted[k] = predicted[k - 1].lazyProduct(Eigen::MatrixXd(inverse.asDiagonal() * predicted[k - 1]));
  }
  return predicted;
}

}  // namespace sdgle
