#include "fit/stages/provenance.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "core/progress.hpp"
#include "fit/stages/verdict.hpp"
#include "fit/statistics/adaptive_histogram.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

constexpr std::uint64_t kCellStream = 32;

// Enough to resolve a barrier, with frames to spare in each.
std::size_t cell_count(const Trajectories& data) {
  return std::clamp<std::size_t>(data.frames() / tuning::kFewestFramesInCell, 8,
                                 data.space.size() == 1 ? tuning::kMostCellsOfOne : tuning::kMostCells);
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
std::vector<double> error_of_chain(const Trajectories& data, const Model& model, const Provenance& provenance,
                                   std::size_t lag, Random random) {
  EnsembleOptions options{tuning::kSimulatedCopies * data.segments.size(), data.dt, random.bits()};
  const Anchors& cells = *provenance.cells;
  begin_like(data, provenance.beginning, random, options);
  const Trajectories runs = simulate(model.dynamics(), options, typical_segment_frames(data));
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

void weigh_relaxing_runs(const Trajectories& data, const FitOptions& options, Checkpoint& checkpoint,
                         const QuickFit& quick_fit, Provenance& provenance, Model& model) {
  const RelaxingRuns chain(data, *provenance.cells);
  note(fmt::format("the {} runs are not in equilibrium, so the free energy comes from their transitions within {:g}",
                   data.segments.size(), static_cast<double>(chain.lag) * data.dt));
  if (!chain.connected) {
    keep_warning(
        model,
        "too few runs join all the ground that they cover both ways, so the weights of its parts and the rates between "
        "them are unknown: start further runs in between");
  }
  const auto expose = [&](const Eigen::VectorXd& logarithms) {
    provenance.exposure = {[space = data.space, cells = provenance.cells, logarithms](std::span<const double> points) {
                             return blended(space, *cells, logarithms, points);
                           },
                           chain.cell_energies};
  };
  expose(chain.log_exposure);
  // Quadrature over the cells takes few CVs.
  if (chain.lag >= typical_segment_frames(data) / 4 || data.space.size() > tuning::kMostBoxedCvs) return;
  Eigen::VectorXd correction;
  for (int round = 1; round <= tuning::kCorrections; ++round) {
    const std::vector<double> error =
        checkpoint.remember(fmt::format("correcting the free energy: round {}", round), chain.log_exposure.size(), [&] {
          return error_of_chain(data, quick_fit(provenance), provenance, chain.lag,
                                Random(options.seed, kCellStream + round));
        });
    correction = Eigen::VectorXd::Map(error.data(), std::ssize(error));
    expose(chain.log_exposure - correction);
  }
  doubt_correction(correction, provenance.exposure.cell_energies, model);
}

}  // namespace

Provenance provenance_of(const Trajectories& data, const FitOptions& options, Checkpoint& checkpoint,
                         const QuickFit& quick_fit, Model& model) {
  const bool given = !options.free_energy.values.empty();
  Provenance provenance;
  if (data.biased() || given) provenance = {Beginning::kAnyFrame, FreeEnergySource::kReweighting};
  if (!data.biased() && runs_relax(data)) {
    const bool fine = model.summary.statistics == Statistics::kVelocities;
    provenance = {fine ? Beginning::kFirstVelocity : Beginning::kFirstFrame, FreeEnergySource::kTransitions};
  }
  if (given) provenance.source = FreeEnergySource::kGrid;
  if (provenance.at_equilibrium() || given || options.reuse != nullptr) return provenance;

  const std::size_t count = cell_count(data);
  const Random random(options.seed, kCellStream);
  if (provenance.relaxes()) {
    // Short runs leave the barriers soon, but need their cells most there.
    provenance.cells = std::make_shared<Anchors>(
        AdaptiveHistogram(data, measure_displacements(data)).flattened(5000 * count, random), count, random);
    weigh_relaxing_runs(data, options, checkpoint, quick_fit, provenance, model);
  } else {
    provenance.cells = std::make_shared<Anchors>(data, count, random);
    provenance.exposure = exposure_of_biased_runs(data, *provenance.cells, options.kT);
  }
  return provenance;
}

Uncertainty energy_uncertainty(const Provenance& provenance) {
  if (!provenance.exposure.logarithm) return {};
  const Eigen::MatrixXd& energies = provenance.exposure.cell_energies;
  Eigen::MatrixXd changes = energies.rightCols(energies.cols() - 1);
  changes = (changes.colwise() - changes.rowwise().mean()).eval() * std::sqrt(static_cast<double>(changes.cols() - 1));
  Uncertainty uncertainty{provenance.cells->centres()};
  for (const auto& change : changes.colwise()) uncertainty.energies.emplace_back(change.begin(), change.end());
  return uncertainty;
}

}  // namespace sdgle
