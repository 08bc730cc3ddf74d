
#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "core/progress.hpp"
#include "fit/stages/stages.hpp"
#include "fit/statistics/adaptive_histogram.hpp"
#include "fit/statistics/arrivals.hpp"
#include "fit/statistics/cell_energies.hpp"
#include "fit/tuning.hpp"
#include "fit/warnings.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

// Enough to resolve a barrier, with frames to spare in each.
std::size_t cell_count(const Trajectories& data) {
  return std::clamp<std::size_t>(data.frames() / tuning::kFewestFramesInCell, 8,
                                 data.space.size() == 1 ? tuning::kCellsOfOne : tuning::kMostCells);
}

// At a short lag the cells are no Markov chain. The same estimate from a model's runs, whose U is known, shows its
// error.
std::vector<double> error_of_chain(const Protocol& protocol, const Model& model, const Anchors& cells, std::size_t lag,
                                   Random random) {
  const Trajectories& data = protocol.runs;
  const Trajectories runs =
      run_under(protocol, model.dynamics(),
                {static_cast<std::size_t>(tuning::kRunDataLengths) * data.segments.size(), data.dt, random.bits()},
                typical_segment_frames(data));
  const Eigen::VectorXd error =
      RelaxingRuns(runs, cells, lag).cell_energies.col(0) - energies_in_cells(model, cells, random);
  return {error.begin(), error.end()};
}

// The correction rests on a rough model, and on a guess of the memory's state at the starts. So a share of it joins the
// jackknife.
void doubt_correction(const Eigen::VectorXd& correction, Eigen::MatrixXd& cell_energies, Model& model) {
  add_to_jackknife(tuning::kCorrectionDoubt * correction, cell_energies);
  const double size = correction.maxCoeff() - correction.minCoeff();
  if (tuning::kCorrectionDoubt * size < tuning::kCloseRate) return;
  keep_warning(model, fmt::format("the runs hardly climb the free energy, so it rests on their first moments and had "
                                  "to be corrected by up to {:.1f} kT. A rate is then known only to its order of "
                                  "magnitude, or worse: umbrella windows would do far better",
                                  size));
}

void expose(const Space& space, const Eigen::VectorXd& logarithms, Weighing& weighing) {
  weighing.exposure.logarithm = [space, cells = weighing.cells, logarithms](std::span<const double> points) {
    return blended(space, *cells, logarithms, points);
  };
}

void weigh_relaxing_runs(const FitContext& fit, const RoughFit& rough_fit, Weighing& weighing, Model& model) {
  const Trajectories& data = fit.data;
  const RelaxingRuns chain(data, *weighing.cells);
  note(fmt::format("the {} runs are not in equilibrium, so the free energy comes from their transitions within {:g}",
                   data.segments.size(), static_cast<double>(chain.lag) * data.dt));
  if (!chain.connected) {
    keep_warning(
        model,
        "too few runs join all the ground that they cover both ways, so the weights of its parts and the rates between "
        "them are unknown: start further runs in between");
  }
  weighing.exposure.cell_energies = chain.cell_energies;
  expose(data.space, chain.log_exposure, weighing);
  // Quadrature over the cells takes few CVs.
  if (chain.lag >= typical_segment_frames(data) / 4 || data.space.size() > tuning::kMostBoxedCvs) return;
  Eigen::VectorXd correction;
  for (int round = 1; round <= tuning::kCorrections; ++round) {
    const std::vector<double> error = fit.checkpoint.remember(
        fmt::format("correcting the free energy: round {}", round), chain.log_exposure.size(), [&] {
          return error_of_chain(fit.protocol(), rough_fit(weighing), *weighing.cells, chain.lag,
                                Random(fit.random(FitContext::kCells).bits(), round));
        });
    correction = Eigen::VectorXd::Map(error.data(), std::ssize(error));
    expose(data.space, chain.log_exposure - correction, weighing);
  }
  doubt_correction(correction, weighing.exposure.cell_energies, model);
}

// The flow of stopped runs gives ln E up to a factor, the memory's share of the friction, and the rate of arrival is
// in proportion to that factor. So it is set to what makes rough models arrive as often as the data does.
void weigh_stopped_runs(const FitContext& fit, const RoughFit& rough_fit, Weighing& weighing) {
  const Eigen::VectorXd logarithms = log_exposure_of_flow(fit.data, *weighing.cells);
  const double seen = rate_of_arrival(fit.protocol());
  double factor = 1;
  for (int round = 1; round <= tuning::kCorrections; ++round) {
    expose(fit.data.space, factor * logarithms, weighing);
    const double own = fit.checkpoint.remember(fmt::format("correcting the free energy: round {}", round), 1, [&] {
      const Dynamics model = rough_fit(weighing).dynamics();
      return std::vector{
          rate_of_arrival(fit.protocol(), model, Random(fit.random(FitContext::kCells).bits(), round).bits())};
    })[0];
    factor *= std::clamp(seen / own, 0.1, 10.0);
  }
  expose(fit.data.space, factor * logarithms, weighing);
}

// Runs seldom stay on a barrier, but need their cells most there.
std::shared_ptr<Anchors> cells_to_weigh(const FitContext& fit, const AdaptiveHistogram& histogram) {
  const std::size_t count = cell_count(fit.data);
  const Random random = fit.random(FitContext::kCells);
  if (fit.data.biased() && !fit.protocol().relaxes()) return std::make_shared<Anchors>(fit.data, count, random);
  return std::make_shared<Anchors>(histogram.flattened(1000 * count, random), count, random);
}

}  // namespace

bool is_forced(const FitContext& fit, const AdaptiveHistogram& histogram) {
  if (!fit.protocol().relaxes() || !fit.forces.empty()) return false;
  if (fit.data.biased()) return true;
  if (fit.stop != nullptr) return false;
  const RelaxingRuns chain(fit.data, *cells_to_weigh(fit, histogram));
  return !chain.connected || chain.lag < typical_segment_frames(fit.data) / 4;
}

FitOptions roughened(FitOptions options) {
  options.memory = MemoryKind::kConstant;
  options.effort *= tuning::kRoughEffort;
  return options;
}

Weighing weigh_frames(const FitContext& fit, const AdaptiveHistogram& histogram, const RoughFit& rough_fit,
                      Model& model) {
  const Trajectories& data = fit.data;
  if (!model.free_energy.widths.empty() || !fit.forces.empty()) return {};
  Weighing weighing{cells_to_weigh(fit, histogram)};
  if (data.biased() && fit.protocol().relaxes()) {
    model.source = FreeEnergySource::kDriving;
    weigh_forced_runs(fit, rough_fit, weighing, model);
  } else if (data.biased()) {
    model.source = FreeEnergySource::kReweighting;
    weighing.exposure = exposure_of_biased_runs(data, *weighing.cells, fit.options.kT);
  } else if (fit.stop != nullptr) {
    model.source = FreeEnergySource::kTransitions;
    weighing.exposure.cell_energies = energies_of_shares(data, *weighing.cells);
    weigh_stopped_runs(fit, rough_fit, weighing);
  } else if (fit.protocol().relaxes()) {
    model.source = FreeEnergySource::kTransitions;
    weigh_relaxing_runs(fit, rough_fit, weighing, model);
  } else {
    weighing.exposure.cell_energies = energies_of_shares(data, *weighing.cells);
  }
  const double of_friction = model.uncertainty.friction;
  model.uncertainty = energy_uncertainty(weighing);
  model.uncertainty.friction = of_friction;
  if (fit.protocol().at_equilibrium() || (fit.stop != nullptr && !data.biased()))
    model.uncertainty.counted_time = static_cast<double>(data.frames()) * data.dt;
  return weighing;
}

Uncertainty energy_uncertainty(const Weighing& weighing) {
  if (!weighing.cells) return {};
  const Eigen::MatrixXd& energies = weighing.exposure.cell_energies;
  Eigen::MatrixXd changes = energies.rightCols(energies.cols() - 1);
  changes = (changes.colwise() - changes.rowwise().mean()).eval() * std::sqrt(static_cast<double>(changes.cols() - 1));
  Uncertainty uncertainty{weighing.cells->centres()};
  for (const auto& change : changes.colwise()) uncertainty.energies.emplace_back(change.begin(), change.end());
  return uncertainty;
}

}  // namespace sdgle
