#include "fit/parameters/shapes.hpp"

#include <algorithm>
#include <cmath>

#include "autodiff/operations.hpp"
#include "core/linear_algebra.hpp"
#include "fit/tuning.hpp"
#include "models/inputs.hpp"
#include "nn/mlp.hpp"
#include "simulation/measure/density.hpp"
#include "simulation/measure/durations.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {

namespace {

// Gaussians over their sum, with each CV in its own spread.
Field bumps_around(const Anchors& regions, const Space& space, const std::vector<double>& spreads) {
  const std::size_t m = space.size();
  const auto square_from = [=, centres = regions.centres()](std::span<const double> point, std::size_t region) {
    return squared_distance(space, point, std::span(centres).subspan(region * m, m), spreads);
  };
  const std::size_t count = regions.size();
  std::vector<double> nearest(count, 1e30);
  for (std::size_t e = 0; e < count * count; ++e) {
    const double square = square_from(std::span(regions.centres()).subspan(e / count * m, m), e % count);
    if (square > 0) nearest[e / count] = std::min(nearest[e / count], square);
  }
  const double variance = tuning::kShapeWidth * tuning::kShapeWidth * quantile_of(nearest, 0.5);
  return [=](std::span<const double> points, std::span<double> values) {
    for (std::size_t point = 0; point < points.size() / m; ++point) {
      auto heights = Eigen::ArrayXd::Map(&values[point * count], static_cast<Eigen::Index>(count));
      for (std::size_t region = 0; region < count; ++region)
        heights[region] = square_from(points.subspan(point * m, m), region);
      heights = ((heights.minCoeff() - heights) / (2 * variance)).max(-30).exp();
      heights /= heights.sum();
    }
  };
}

}  // namespace

Eigen::VectorXd step_sizes_in(const Anchors& regions, const Trajectories& data, const Displacements& moves) {
  const Space& space = data.space;
  const Eigen::MatrixXd metric = inverse_of(moves.square) / space.size();
  // Each region starts with one usual step.
  Eigen::ArrayXd counts = Eigen::ArrayXd::Ones(regions.size());
  Eigen::ArrayXd squares = counts;
  for (const Stretch& stretch : stretches(data, 0, data.frames(), kStretchFrames)) {
    const std::size_t count = stretch.count - 1;
    Eigen::MatrixXf middles(count, space.size());
    Eigen::MatrixXd steps(count, space.size());
    for (std::size_t e = 0; e < count * space.size(); ++e) {
      const float* q = &stretch.segment->q(e / count)[stretch.first + e % count];
      steps(e) = space[e / count].difference(q[1], q[0]);
      middles(e) = static_cast<float>(q[0] + steps(e) / 2);
    }
    std::vector<std::int32_t> owners(count);
    regions.assign(middles.data(), count, owners);
    const Eigen::VectorXd sizes = steps.lazyProduct(metric).cwiseProduct(steps).rowwise().sum();
    for (std::size_t k = 0; k < count; ++k) {
      counts[owners[k]] += 1;
      squares[owners[k]] += sizes[k];
    }
  }
  const Eigen::ArrayXd logarithms = (squares / counts).log();
  return logarithms - (logarithms * counts).sum() / counts.sum();
}

Shapes shapes_of(const FitContext& fit, const PositionView& view) {
  constexpr Eigen::Index kPoints = 1 << 14;
  const Space& space = fit.data.space;
  const auto m = std::ssize(space);
  const Anchors& regions = view.crossings.partitions().regions();
  const auto count = static_cast<Eigen::Index>(regions.size());
  Random random = fit.random(FitContext::kShapes);
  const Trajectories sample = view.histogram.flattened(kPoints, Random(random.bits()));
  const Field bumps = bumps_around(regions, space, centring_of(sample).deviation);

  // One point in eight is drawn from anywhere, so that the shapes stay tame where there was no data.
  std::vector<double> points(kPoints * m);
  for (Eigen::Index e = 0; e < kPoints * m; ++e) {
    const Variable& variable = space[e % m];
    points[e] =
        e / m % 8 == 0 ? variable.lower + variable.span() * random.uniform() : sample.segments[0].q(e % m)[e / m];
  }
  std::vector<double> heights(kPoints * count);
  bumps(points, heights);

  Network network = make_network(space, {32, 32, count}, random.bits(), 2, 0.1);
  const auto loss = [mlp = nn::Mlp(network.widths), inputs = encoded(space, points),
                     targets = autodiff::Matrix(matrix_at(heights.data(), kPoints, count))](
                        const auto& weights, std::span<const std::size_t> batch) {
    return sum_of_squares(mlp(weights, take_rows(*weights.tape, inputs, batch)) -
                          take_rows(*weights.tape, targets, batch));
  };
  const nn::TrainOptions schedule{
      .steps = std::max<std::size_t>(1000, fit.options.scaled(tuning::kShapeSteps * static_cast<double>(m))),
      .batch_size = tuning::kBatch / 2,
      .rate = {tuning::kRate, 1e-4, 2}};
  network.weights = fit.checkpoint.train("shaping the state dependence", {kPoints, nn::FloatLoss::of(loss)}, schedule,
                                         network.weights, random.bits());
  return {network, bumps, step_sizes_in(regions, fit.data, view.moves)};
}

}  // namespace sdgle
