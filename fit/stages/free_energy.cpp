
#include "models/free_energy.hpp"

#include <algorithm>
#include <cmath>

#include "core/parallel.hpp"
#include "fit/stages/stages.hpp"
#include "fit/tuning.hpp"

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

}  // namespace

Network free_energy_of_density(Network network, const Space& space, Occupancy occupancy, const Weighing& weighing,
                               Checkpoint& checkpoint, const nn::TrainOptions& schedule, std::uint64_t seed) {
  if (weighing.exposure.logarithm) {
    add_margins(space, occupancy);
    std::vector<double> logarithms = weighing.exposure.logarithm(occupancy.points);
    const std::vector<double> guess =
        guard_the_unvisited(space, *weighing.cells, weighing.exposure, occupancy.points, logarithms);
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

void fit_free_energy(const FitContext& fit, const PositionView& view, const Weighing& weighing, Model& model) {
  model.lag_range = static_cast<double>(view.crossings.longest_lag) * view.crossings.interval;
  model.summary.frame_interval = view.crossings.interval;
  if (!model.free_energy.widths.empty()) return;
  const Space& space = fit.data.space;
  Random random = fit.random(FitContext::kFreeEnergy);
  const Network network = make_free_energy(space, random.bits());
  // Less data gets fewer steps, which keeps the network from digging a well for a few stray frames. The boxes of
  // several CVs take more frames to fill.
  const auto m = static_cast<double>(space.size());
  const double plentiful = tuning::kPlentifulFrames * (space.size() > tuning::kMostBoxedCvs ? 1 : m * m);
  const double plenty = std::clamp(std::sqrt(view.crossings.frames / plentiful), 0.1, 1.0);
  const double steps = tuning::kEnergySteps * plenty * std::min(std::max(m, m * m / 4), tuning::kMostEnergyFactor);
  // The batches of scattered points are noisier.
  const double rate = space.size() > tuning::kMostBoxedCvs ? tuning::kRate / 2 : tuning::kRate;
  const nn::TrainOptions schedule{.steps = std::max<std::size_t>(1500, fit.options.scaled(steps)),
                                  .batch_size = tuning::kBatch,
                                  .rate = {rate, tuning::kLastRate, 2}};
  model.free_energy =
      free_energy_of_density(network, space, view.histogram.occupancy(fit.random(FitContext::kOccupancy)), weighing,
                             fit.checkpoint, schedule, random.bits());
}

}  // namespace sdgle
