#include "fit/stages/shapes.hpp"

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

Network train_shapes(PositionJob& job, const Space& space) {
  constexpr std::size_t kPoints = 1 << 14;
  const auto m = std::ssize(space);
  const Anchors& regions = job.crossings.partitions().regions();
  const auto count = static_cast<Eigen::Index>(regions.size());
  Random random = job.random(PositionJob::kShapes);
  const Trajectories sample = job.histogram.flattened(kPoints, Random(random.bits()));
  const std::vector<double> spread = centring_of(sample).deviation;
  const auto squares_from = [&](const double* point) {
    Eigen::ArrayXd squares = Eigen::ArrayXd::Zero(count);
    for (Eigen::Index e = 0; e < count * m; ++e) {
      squares[e / m] += std::pow(space[e % m].difference(point[e % m], regions.centres()[e]) / spread[e % m], 2);
    }
    return squares;
  };
  std::vector<double> nearest;
  for (Eigen::Index region = 0; region < count; ++region) {
    const Eigen::ArrayXd squares = squares_from(&regions.centres()[region * m]);
    nearest.push_back((squares > 0).select(squares, 1e30).minCoeff());
  }
  const double variance = tuning::kShapeWidth * tuning::kShapeWidth * quantile_of(nearest, 0.5);

  // One point in eight is drawn from anywhere, so that the shapes stay tame where there was no data.
  std::vector<double> points(kPoints * m);
  autodiff::Matrix bumps(kPoints, count);
  for (std::size_t point = 0; point < kPoints; ++point) {
    for (Eigen::Index cv = 0; cv < m; ++cv) {
      points[point * m + cv] =
          point % 8 == 0 ? space[cv].lower + space[cv].span() * random.uniform() : sample.segments[0].q(cv)[point];
    }
    const Eigen::ArrayXd squares = squares_from(&points[point * m]);
    const Eigen::ArrayXd heights = ((squares.minCoeff() - squares) / (2 * variance)).max(-30).exp();
    bumps.row(point) = heights / heights.sum();
  }

  Network network = make_network(space, {32, 32, count}, random.bits(), 2, 0.1);
  const auto loss = [&, mlp = nn::Mlp(network.widths), inputs = encoded(space, points)](
                        const auto& weights, std::span<const std::size_t> batch) {
    return sum_of_squares(mlp(weights, take_rows(*weights.tape, inputs, batch)) -
                          take_rows(*weights.tape, bumps, batch));
  };
  const nn::Objective objective{kPoints, nn::FloatLoss::of(loss)};
  const nn::TrainOptions schedule{
      .steps = std::max<std::size_t>(1000, job.scaled(tuning::kShapeSteps * static_cast<double>(m))),
      .batch_size = 128,
      .rate = {tuning::kRate, 1e-4, 2}};
  network.weights =
      job.checkpoint.train("shaping the state dependence", objective, schedule, network.weights, random.bits());
  return network;
}

Eigen::VectorXd local_step_sizes(const PositionJob& job) {
  const Space& space = job.data.space;
  const Anchors& regions = job.crossings.partitions().regions();
  const Eigen::MatrixXd metric = inverse_of(job.moves.square) / space.size();
  // Each region starts with one usual step.
  Eigen::ArrayXd counts = Eigen::ArrayXd::Ones(regions.size());
  Eigen::ArrayXd squares = counts;
  for (const Stretch& stretch : stretches(job.data, 0, job.data.frames(), kStretchFrames)) {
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

// A layer stores each output's weights in turn, and then the biases.
Network combined_shapes(const Network& shapes, const Eigen::MatrixXd& amounts) {
  Network network = shapes;
  const Eigen::Index hidden = shapes.widths[shapes.widths.size() - 2];
  const std::size_t first = shapes.weights.size() - (hidden + 1) * amounts.cols();
  network.widths.back() = amounts.rows();
  network.weights.resize(first + (hidden + 1) * amounts.rows());
  RowMajorMatrix::Map(&network.weights[first], amounts.rows(), hidden) =
      amounts.lazyProduct(matrix_at(&shapes.weights[first], amounts.cols(), hidden));
  Eigen::VectorXd::Map(&network.weights[first + hidden * amounts.rows()], amounts.rows()) =
      amounts * Eigen::VectorXd::Map(&shapes.weights[first + hidden * amounts.cols()], amounts.cols());
  return network;
}

}  // namespace sdgle
