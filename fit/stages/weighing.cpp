
#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "core/linear_algebra.hpp"
#include "core/progress.hpp"
#include "fit/parameters/splines.hpp"
#include "fit/stages/stages.hpp"
#include "fit/statistics/adaptive_histogram.hpp"
#include "fit/statistics/arrivals.hpp"
#include "fit/statistics/mean_forces.hpp"
#include "fit/statistics/model_crossings.hpp"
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

Eigen::VectorXd energies_in_cells(const Model& model, const Anchors& cells, Random& random) {
  constexpr std::size_t kPoints = 1 << 17;
  const std::size_t m = model.space.size();
  std::vector<double> points(kPoints * m);
  for (std::size_t e = 0; e < points.size(); ++e)
    points[e] = model.space[e % m].lower + model.space[e % m].span() * random.uniform();
  const std::vector<double> energies = values_of(model.dynamics().free_energy, m, points);
  return energies_of_cells(cells, points, (-Eigen::ArrayXd::Map(energies.data(), kPoints) / model.kT).exp());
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
// jackknife, whose columns follow the whole data's.
void doubt_correction(const Eigen::VectorXd& correction, Eigen::MatrixXd& cell_energies, Model& model) {
  const Eigen::Index blocks = cell_energies.cols() - 1;
  for (Eigen::Index block = 1; block <= blocks; ++block)
    cell_energies.col(block) +=
        (block % 2 == 0 ? 1 : -1) * tuning::kCorrectionDoubt / std::sqrt(blocks - 1) * correction;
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

// At equilibrium a cell's weight is its share of the frames.
Eigen::MatrixXd energies_of_shares(const Trajectories& data, const Anchors& cells) {
  const std::vector<std::vector<Stretch>> blocks = like_blocks(data, tuning::kJackknifeBlocks);
  Eigen::ArrayXXd counts = Eigen::ArrayXXd::Zero(cells.size(), 1 + blocks.size());
  const std::vector<std::vector<std::int32_t>> owners = cells_of(data, cells);
  for (std::size_t block = 0; block < blocks.size(); ++block) {
    for (const Stretch& stretch : blocks[block]) {
      const std::span run(owners[stretch.segment - data.segments.data()]);
      for (const std::int32_t cell : run.subspan(stretch.first, stretch.count)) counts(cell, 1 + block) += 1;
    }
  }
  // To first order, as a block may hold all the frames of a cell.
  const Eigen::ArrayXd totals = counts.rowwise().sum() + 0.5;
  return (counts.colwise() / totals * (1 + 1 / (tuning::kJackknifeBlocks - 1.0))).colwise() - totals.log();
}

// −ln Σ 1/E over the frames of each cell, and their number.
Eigen::Array2Xd reweighted_cells(const Trajectories& data, const Anchors& cells, const SplineGrid& grid,
                                 const Eigen::VectorXd& log_exposure) {
  Eigen::Array2Xd sums = Eigen::Array2Xd::Zero(2, cells.size());
  const std::vector<std::vector<std::int32_t>> owners = cells_of(data, cells);
  for (std::size_t run = 0; run < owners.size(); ++run) {
    for (std::size_t frame = 0; frame < owners[run].size(); ++frame) {
      SplineGrid::Vector point{};
      SplineGrid::Vector unused;
      for (std::size_t cv = 0; cv < data.space.size(); ++cv) point[cv] = data.segments[run].q(cv)[frame];
      sums.col(owners[run][frame]) +=
          Eigen::Array2d(std::exp(-grid.evaluate(log_exposure.data(), point.data(), unused)), 1);
    }
  }
  sums.row(0) = -(sums.row(0) + 1e-300).log();
  return sums;
}

// Of a model whose memory is constant.
Eigen::MatrixXd diffusion_of(const Model& model) {
  const std::size_t m = model.space.size();
  return model.kT *
         inverse_of(matrix_at(properties_at(model.dynamics(), model.support[0].centre).friction.data(), m, m));
}

// The mean forces give ln E for a diffusion. A rough model then gives the diffusion's constant, and its own runs, whose
// U is known, show what inertia and memory add.
void weigh_forced_runs(const FitContext& fit, const RoughFit& rough_fit, Weighing& weighing) {
  constexpr double kFewVisits = 30;
  const Trajectories& data = fit.data;
  const Anchors& cells = *weighing.cells;
  const auto m = std::ssize(data.space);
  const auto count = static_cast<Eigen::Index>(cells.size());
  const SplineGrid grid = spline_grid_for(data.space, static_cast<double>(data.frames()), {48, 24, 7});
  Eigen::MatrixXd diffusion = measure_displacements(data).square / (2 * data.dt);
  Eigen::VectorXd correction = Eigen::VectorXd::Zero(count);
  for (int round = 0;; ++round) {
    const bool is_last = round == tuning::kCorrections;
    const Eigen::MatrixXd splines =
        log_exposure_of_forces(data, grid, diffusion, fit.options.kT, is_last ? tuning::kJackknifeBlocks : 0);
    weighing.exposure.logarithm = [grid, space = data.space, cells = weighing.cells,
                                   spline = Eigen::VectorXd(splines.col(0)),
                                   correction](std::span<const double> points) {
      std::vector<double> values = spline_values(grid, spline, points);
      std::ranges::transform(values, blended(space, *cells, correction, points), values.begin(), std::minus());
      return values;
    };
    if (is_last) {
      weighing.exposure.cell_energies = energies_of_shares(data, cells);
      for (Eigen::Index block = 0; block < splines.cols(); ++block)
        weighing.exposure.cell_energies.col(block) +=
            Eigen::VectorXd::Map(spline_values(grid, splines.col(block), cells.centres()).data(), count);
      return;
    }
    const std::vector<double> found =
        fit.checkpoint.remember(fmt::format("correcting the free energy: round {}", round + 1), m * m + count, [&] {
          const Model model = rough_fit(weighing);
          const Eigen::MatrixXd own_diffusion = diffusion_of(model);
          Random random(fit.random(FitContext::kCells).bits(), round);
          const Protocol protocol = fit.protocol();
          const std::size_t length = protocol.length(0, data.dt);
          const double frames = std::min(2 * tuning::kEnoughLengths * static_cast<double>(data.frames()),
                                         2e9 * static_cast<double>(m) * tuning::kRunSeconds /
                                             nanoseconds_of_frame(model.dynamics(), data.dt, data.driven()));
          const std::size_t replicas =
              whole_vectors(1 + static_cast<std::size_t>(frames / protocol.lifetime(length, data.dt)));
          const Trajectories runs = run_under(protocol, model.dynamics(), {replicas, data.dt, random.bits()}, length);
          const Eigen::Array2Xd own =
              reweighted_cells(runs, cells, grid, log_exposure_of_forces(runs, grid, own_diffusion, model.kT));
          const Eigen::ArrayXd trust = own.row(1) / (own.row(1) + kFewVisits);
          const Eigen::ArrayXd error = own.row(0).transpose() - energies_in_cells(model, cells, random).array();
          const Eigen::ArrayXd centred = trust * (error - (trust * error).sum() / trust.sum());
          std::vector<double> both(own_diffusion.data(), own_diffusion.data() + m * m);
          both.insert(both.end(), centred.begin(), centred.end());
          return both;
        });
    diffusion = Eigen::MatrixXd::Map(found.data(), m, m);
    correction = Eigen::VectorXd::Map(&found[m * m], count);
  }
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
  return fit.stop == nullptr &&
         RelaxingRuns(fit.data, *cells_to_weigh(fit, histogram)).lag < typical_segment_frames(fit.data) / 4;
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
    weigh_forced_runs(fit, rough_fit, weighing);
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
  model.uncertainty = energy_uncertainty(weighing);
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
