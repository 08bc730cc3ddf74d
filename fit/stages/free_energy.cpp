#include "fit/stages/free_energy.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"
#include "fit/stages/verdict.hpp"
#include "fit/tuning.hpp"
#include "models/free_energy.hpp"
#include "simulation/measure/durations.hpp"

namespace sdgle {
namespace {

// Where no run went, U is unknown, and a well there would trap the model. So such a point counts as if the nearest
// runs had been there and left no frame, and the more so the further they are. Returns a smooth guess of U.
std::vector<double> guard_the_unvisited(const Space& space, const Anchors& cells, const Exposure& exposure,
                                        std::span<const double> points, std::vector<double>& logarithms) {
  const std::size_t m = space.size();
  const std::vector<double> levels = exposure.logarithm(cells.centres());
  const double top = std::ranges::max(levels) + tuning::kAboveAll;
  const double bottom =
      std::ranges::min(levels, {}, [](double level) { return std::isfinite(level) ? level : HUGE_VAL; });
  std::vector<double> guess(logarithms.size());
  parallel_for(logarithms.size(), [&](std::size_t point) {
    std::pair<double, double> nearest{HUGE_VAL, 0};
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
      double beyond = 0;
      double distance = 0;
      for (std::size_t cv = 0, e = cell * m; cv < m; ++cv, ++e) {
        const double spread = cells.spreads()[e] + 1e-3 * space[cv].span();
        const double offset = std::abs(space[cv].difference(points[point * m + cv], cells.centres()[e]));
        beyond = std::max(beyond, (offset - cells.reaches()[e]) / spread);
        distance += offset / spread;
      }
      if (std::isfinite(levels[cell])) nearest = std::min(nearest, {beyond + 1e-6 * distance, levels[cell]});
    }
    const double floor = std::min(top, nearest.second + tuning::kUnvisitedRise * nearest.first);
    guess[point] =
        std::max(std::min(logarithms[point], top), nearest.first > 1 ? floor : floor - tuning::kAboveAll) - bottom;
    logarithms[point] =
        (nearest.first > 1 ? std::max(floor, std::min(logarithms[point], top)) : logarithms[point]) - bottom;
  });
  return guess;
}

// A network that the last few frames bend down would go on falling beyond them. So the points near each end of a range
// are mirrored across it, without their frames. They count for little, or U would leap up just after the last frame.
void add_margins(const Space& space, Occupancy& occupancy) {
  const std::size_t m = space.size();
  for (std::size_t e = 0, count = occupancy.points.size(); e < count; ++e) {
    const Variable& variable = space[e % m];
    for (const double end : {variable.lower, variable.upper}) {
      if (variable.periodic() || std::abs(occupancy.points[e] - end) > tuning::kMargin * variable.span() ||
          occupancy.volume[e / m] == 0)
        continue;
      for (std::size_t at = e - e % m, cv = 0; cv < m; ++cv, ++at) {
        occupancy.points.push_back(at == e ? 2 * end - occupancy.points[at] : occupancy.points[at]);
      }
      occupancy.share.push_back(0);
      occupancy.volume.push_back(tuning::kMarginWeight * occupancy.volume[e / m]);
      occupancy.usual_share.push_back(occupancy.usual_share[e / m]);
    }
  }
}

// Points far from all of the grid's get the nearest value, and more with the distance.
void fill_holes(const Space& space, SampledPotential& grid, Random random) {
  constexpr std::size_t kTried = 2048;
  const std::size_t m = space.size();
  const std::size_t count = grid.values.size();
  const auto nearest_to = [&](const double* point) {
    std::pair<double, double> nearest{HUGE_VAL, 0};
    for (std::size_t other = 0; other < count; ++other) {
      double square = 0;
      for (std::size_t cv = 0; cv < m; ++cv)
        square += std::pow(space[cv].difference(point[cv], grid.points[other * m + cv]) / space[cv].span(), 2);
      if (square > 1e-14) nearest = std::min(nearest, {square, grid.values[other]});
    }
    return std::pair(std::sqrt(nearest.first), nearest.second);
  };
  std::vector<double> spacings(std::min<std::size_t>(count, 64));
  for (double& spacing : spacings) spacing = nearest_to(&grid.points[random.below(count) * m]).first;
  const double spacing = std::max(quantile_of(spacings, 0.9), std::pow(count, -1 / static_cast<double>(m)) / 2);
  const double top = std::ranges::max(grid.values) + tuning::kAboveAll;
  std::vector<double> tried(std::min(kTried, 2 * count) * m);
  for (std::size_t e = 0; e < tried.size(); ++e) tried[e] = space[e % m].lower + space[e % m].span() * random.uniform();
  for (std::size_t first = 0; first < tried.size(); first += m) {
    const auto [distance, value] = nearest_to(&tried[first]);
    if (distance < 2 * spacing) continue;
    grid.points.insert(grid.points.end(), &tried[first], &tried[first] + m);
    grid.values.push_back(std::min(top, value + distance / spacing));
  }
}

void require_cover(const Trajectories& data, const SampledPotential& grid) {
  const std::size_t m = data.space.size();
  const Segment sample = sample_frames(data, 4096);
  for (std::size_t cv = 0; cv < m; ++cv) {
    const Variable& variable = data.space[cv];
    const auto values = Eigen::ArrayXd::Map(&grid.points[cv], std::ssize(grid.values), Eigen::InnerStride<>(m));
    const double middle = (values.minCoeff() + values.maxCoeff()) / 2;
    const double reach = 0.55 * (values.maxCoeff() - values.minCoeff());
    const auto outside =
        std::ranges::count_if(sample.q(cv), [&](double q) { return std::abs(variable.difference(q, middle)) > reach; });
    const bool too_wide = variable.periodic() && reach > variable.period;
    if (static_cast<double>(outside) <= tuning::kMostOutside * static_cast<double>(sample.frames) && !too_wide)
      continue;
    fail(
        "the free energy's grid has '{}' from {:.4g} to {:.4g}, which does not fit the trajectories' {:.4g} to {:.4g}: "
        "check the units and the order of the CVs",
        variable.name, values.minCoeff(), values.maxCoeff(), std::ranges::min(sample.q(cv)),
        std::ranges::max(sample.q(cv)));
  }
}

}  // namespace

Network free_energy_of_density(Network network, const Space& space, Occupancy occupancy, const Provenance& provenance,
                               Checkpoint& checkpoint, const nn::TrainOptions& schedule, std::uint64_t seed) {
  if (provenance.exposure.logarithm) {
    add_margins(space, occupancy);
    std::vector<double> logarithms = provenance.exposure.logarithm(occupancy.points);
    const std::vector<double> guess =
        guard_the_unvisited(space, *provenance.cells, provenance.exposure, occupancy.points, logarithms);
    for (std::size_t point = 0; point < occupancy.size(); ++point)
      occupancy.volume[point] *= std::exp(logarithms[point]);
    // The likelihood is exponential in the error of U, so its descent must begin near the end.
    nn::TrainOptions rough = schedule;
    rough.steps = std::max<std::size_t>(2000, schedule.steps / 3);
    network.weights = checkpoint.train(
        "guessing the free energy", value_loss(network, space, occupancy.points, guess, std::vector(guess.size(), 1.0)),
        rough, network.weights, seed);
  }
  network.weights = checkpoint.train("fitting the free energy", density_loss(network, space, occupancy), schedule,
                                     network.weights, seed);
  zero_minimum(network, space, occupancy.points);
  return network;
}

void fit_energy_grid(const Trajectories& data, const FitOptions& options, Checkpoint& checkpoint, Model& model) {
  SampledPotential grid = options.free_energy;
  require_cover(data, grid);
  const double lowest = std::ranges::min(grid.values);
  for (double& value : grid.values) value = (value - lowest) / model.kT;
  fill_holes(model.space, grid, Random(options.seed));
  std::vector<double> weights(grid.values.size());
  std::ranges::transform(grid.values, weights.begin(),
                         [](double value) { return 1 / (1 + std::pow(value / tuning::kOftenVisited, 4)); });
  Network network = make_free_energy(model.space, options.seed);
  const nn::TrainOptions schedule{
      .steps =
          std::max<std::size_t>(3000, options.scaled(tuning::kGridSteps * static_cast<double>(model.space.size()))),
      .batch_size = tuning::kBatch,
      .rate = {tuning::kRate, tuning::kLastRate, 2}};
  network.weights = checkpoint.train("fitting the given free energy",
                                     value_loss(network, model.space, grid.points, grid.values, weights), schedule,
                                     network.weights, options.seed);
  zero_minimum(network, model.space, grid.points);
  model.free_energy = std::move(network);
  const double ratio = fluctuation_ratio(data, model);
  if (!contradicts(ratio)) return;
  keep_warning(
      model, fmt::format("the trajectories fluctuate as if the given free energy were {:.2g} times as large: check its "
                         "energy unit, its sign and the temperature",
                         ratio));
}

bool contradicts(double factor) { return !(factor < tuning::kContradiction && factor * tuning::kContradiction > 1); }

// In any local equilibrium under W = (U + V)/kT, ⟨(∂W)²⟩ = ⟨∂²W⟩ along each CV.
double fluctuation_ratio(const Trajectories& data, const Model& model) {
  constexpr double kShift = 1e-3;  // of a span
  std::vector<double> points;
  const Eigen::MatrixXd gradients = sampled_gradients(data, model, points);
  double squares = 0;
  double curvatures = 0;
  for (std::size_t cv = 0; cv < data.space.size(); ++cv) {
    const double span = model.space[cv].span();
    squares += span * span * gradients.col(cv).squaredNorm();
    curvatures += span / kShift * (sampled_gradients(data, model, points, cv, kShift * span) - gradients).col(cv).sum();
  }
  // A free energy that is flat to within a kT or so says nothing.
  const double floor = tuning::kFlatEnergy * static_cast<double>(gradients.rows());
  return (curvatures + floor) / (squares + floor);
}

Eigen::MatrixXd sampled_gradients(const Trajectories& data, const Model& model, std::vector<double>& points,
                                  std::size_t shifted, double shift) {
  constexpr std::size_t kSample = 4096;
  const std::size_t m = model.space.size();
  std::vector<const Bias*> biases;
  const Segment sample = sample_frames(data, kSample, &biases);
  points.resize(sample.frames * m);
  for (std::size_t e = 0; e < points.size(); ++e) points[e] = sample.q(e % m)[e / m] + (e % m == shifted ? shift : 0);
  std::vector<double> values(sample.frames * (1 + m));
  free_energy_field(model.free_energy, model.space, 1)(points, values);
  Eigen::MatrixXd gradients = matrix_at(values.data(), sample.frames, 1 + m).rightCols(m);
  for (std::size_t point = 0; point < sample.frames; ++point) {
    if (biases[point] == nullptr) continue;
    Eigen::VectorXd pull = Eigen::VectorXd::Zero(m);
    biases[point]->add_gradient(model.space, std::span(points).subspan(point * m, m), {pull.data(), m});
    gradients.row(point) += pull / model.kT;
  }
  return gradients;
}

}  // namespace sdgle
