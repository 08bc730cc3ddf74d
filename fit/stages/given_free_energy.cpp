#include "fit/stages/given_free_energy.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/units.hpp"
#include "fit/statistics/anchors.hpp"
#include "fit/statistics/fluctuations.hpp"
#include "fit/tuning.hpp"
#include "fit/warnings.hpp"
#include "models/free_energy.hpp"
#include "simulation/measure/durations.hpp"

namespace sdgle {
namespace {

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

Network network_through(const Space& space, SampledPotential grid, const FitOptions& options, Checkpoint& checkpoint) {
  const double lowest = std::ranges::min(grid.values);
  for (double& value : grid.values) value -= lowest;
  fill_holes(space, grid, Random(options.seed));
  std::vector<double> weights(grid.values.size());
  std::ranges::transform(grid.values, weights.begin(),
                         [](double value) { return 1 / (1 + std::pow(value / tuning::kOftenVisited, 4)); });
  Network network = make_free_energy(space, options.seed);
  const nn::TrainOptions schedule{
      .steps = std::max<std::size_t>(3000, options.scaled(tuning::kEnergySteps * static_cast<double>(space.size()))),
      .batch_size = tuning::kBatch,
      .rate = {tuning::kRate, tuning::kLastRate, 2}};
  network.weights =
      checkpoint.train("fitting the given free energy", value_loss(network, space, grid.points, grid.values, weights),
                       schedule, network.weights, options.seed);
  zero_minimum(network, space, grid.points);
  return network;
}

void fit_energy_grid(const Trajectories& data, const FitOptions& options, Checkpoint& checkpoint, Model& model) {
  SampledPotential grid = options.free_energy;
  require_cover(data, grid);
  std::vector<std::string> doubts;
  const double factor =
      EnergyScale{model.kT, model.energy_unit}.factor_from(grid.unit, "the given free energy", doubts);
  for (const std::string& doubt : doubts) keep_warning(model, doubt);
  for (double& value : grid.values) value *= factor / model.kT;
  model.free_energy = network_through(model.space, std::move(grid), options, checkpoint);
  // A run that is driven is at equilibrium nowhere.
  if (data.driven()) return;
  const double ratio = fluctuation_ratio(data, model);
  if (!contradicts(ratio) || options.has_unknown_bias) return;
  keep_warning(
      model, fmt::format("the trajectories fluctuate as if the given free energy were {:.2g} times as large: check its "
                         "energy unit, its sign and the temperature",
                         ratio));
}

}  // namespace sdgle
