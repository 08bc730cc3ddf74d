// The mean forces and the flux give ln E for a diffusion. A rough model then gives the diffusion's constant, and its
// own runs, whose U is known, show what inertia and memory change.
#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "core/linear_algebra.hpp"
#include "fit/parameters/splines.hpp"
#include "fit/stages/stages.hpp"
#include "fit/statistics/cell_energies.hpp"
#include "fit/statistics/mean_forces.hpp"
#include "fit/statistics/model_crossings.hpp"
#include "fit/tuning.hpp"
#include "fit/warnings.hpp"
#include "simulation/driving/replay.hpp"

namespace sdgle {
namespace {

// −ln Σ 1/E over the frames of each cell, and their number.
Eigen::Array2Xd reweighted_cells(const Trajectories& data, const std::vector<std::vector<std::int32_t>>& owners,
                                 Eigen::Index cells, const SplineGrid& grid, const Eigen::VectorXd& log_exposure) {
  Eigen::Array2Xd sums = Eigen::Array2Xd::Zero(2, cells);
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

// E falls to 0 at a stop, and a steeper fall of U than this would only shorten the time step. A pull's own flux is
// real.
double deepest_flux(const Protocol& protocol) {
  return protocol.stop == nullptr || is_pulled(protocol.runs) ? HUGE_VAL : tuning::kDeepestStop;
}

// 0 for a cell that reaches into the stop, where runs leave only their last frame; else 1.
Eigen::ArrayXd open_cells(const Protocol& protocol, const std::vector<std::vector<std::int32_t>>& owners,
                          Eigen::Index cells) {
  Eigen::ArrayXd open = Eigen::ArrayXd::Ones(cells);
  for (std::size_t index = 0; index < owners.size() && protocol.stop != nullptr; ++index) {
    const std::size_t arrival = first_frame_in(protocol.runs.space, *protocol.stop, protocol.runs.segments[index]);
    if (arrival < owners[index].size()) open[owners[index][arrival]] = 0;
  }
  return open;
}

// The diffusion matrix for which the model's own runs best give its U, and then what error is left in each cell.
std::vector<double> lesson_of(const Model& model, const Protocol& protocol, const Anchors& cells,
                              const SplineGrid& grid, Random random) {
  constexpr double kFewVisits = 30;
  const Trajectories& data = protocol.runs;
  const std::size_t m = data.space.size();
  const auto count = static_cast<Eigen::Index>(cells.size());
  const Dynamics dynamics = model.dynamics();
  const std::size_t length = protocol.length(0, data.dt);
  const double frames = std::min(
      2 * tuning::kEnoughLengths * static_cast<double>(data.frames()),
      2e9 * static_cast<double>(m) * tuning::kRunSeconds / nanoseconds_of_frame(dynamics, data.dt, data.driven()));
  const std::size_t replicas = whole_vectors(1 + static_cast<std::size_t>(frames / protocol.lifetime(length, data.dt)));
  const Trajectories runs = run_under(protocol, dynamics, {replicas, data.dt, random.bits()}, length);
  const Eigen::MatrixXd diffusion =
      model.kT * inverse_of(matrix_at(properties_at(dynamics, model.support[0].centre).friction.data(), m, m));
  const ForcedExposure exposure(runs, grid, diffusion, model.kT);
  const auto owners = cells_of(runs, cells);
  const Eigen::ArrayXd truth = energies_in_cells(model, cells, random);
  const Eigen::ArrayXd by_flux =
      Eigen::ArrayXd::Map(spline_values(grid, exposure.of_flux, cells.centres()).data(), count);
  const Eigen::ArrayXd open = open_cells({runs, protocol.beginning, protocol.stop}, owners, count);

  // A memory that outlasts a passage does not brake it in full.
  double share = 1;
  Eigen::ArrayXd trust;
  Eigen::ArrayXd error;
  const auto centred = [&](const Eigen::ArrayXd& values) {
    return Eigen::ArrayXd(values - (trust * values).sum() / trust.sum());
  };
  for (int pass = 0; pass < 3; ++pass) {
    if (pass > 0)
      share =
          std::clamp(share - (trust * error * centred(by_flux)).sum() / ((trust * centred(by_flux).square()).sum() + 1),
                     0.02, 2.0);
    const Eigen::Array2Xd own =
        reweighted_cells(runs, owners, count, grid, exposure.of_bias + share * exposure.of_flux);
    // Far beyond the barrier E is nearly 0, and how nearly changes no rate.
    const Eigen::ArrayXd matters = (share * (by_flux - by_flux.maxCoeff()) + deepest_flux(protocol) / 3).max(0).min(1);
    trust = open * matters * (own.row(1) / (own.row(1) + kFewVisits)).transpose();
    error = centred(own.row(0).transpose() - truth);
  }
  std::vector<double> lesson(m * m + cells.size());
  Eigen::MatrixXd::Map(lesson.data(), m, m) = diffusion / share;
  Eigen::ArrayXd::Map(&lesson[m * m], count) = trust * error;
  return lesson;
}

}  // namespace

void weigh_forced_runs(const FitContext& fit, const RoughFit& rough_fit, Weighing& weighing, Model& model) {
  const Trajectories& data = fit.data;
  const Anchors& cells = *weighing.cells;
  const auto m = std::ssize(data.space);
  const auto count = static_cast<Eigen::Index>(cells.size());
  const SplineGrid grid = spline_grid_for(data.space, static_cast<double>(data.frames()), {48, 24, 7});
  Eigen::MatrixXd diffusion = measure_displacements(data).square / (2 * data.dt);
  Eigen::VectorXd correction = Eigen::VectorXd::Zero(count);
  Eigen::MatrixXd splines;
  std::vector<double> of_flux;
  for (int round = 0; round <= tuning::kCorrections; ++round) {
    // Towards a stop, any friction gives the same rate once U is corrected for it, and nothing would keep the two from
    // wandering off together. So the first rough model's dynamics stay.
    if (round == 1 && fit.stop != nullptr) {
      const Model first = rough_fit(weighing);
      model.mass = first.mass;
      model.exponentials = first.exponentials;
      model.nominal_mass = true;
      model.time_step = first.time_step / 2;
      model.uncertainty.friction = first.uncertainty.friction;
    }
    if (round > 0) {
      const std::vector<double> lesson =
          fit.checkpoint.remember(fmt::format("correcting the free energy: round {}", round), m * m + count, [&] {
            return lesson_of(rough_fit(weighing), fit.protocol(), cells, grid,
                             Random(fit.random(FitContext::kCells).bits(), round));
          });
      diffusion = Eigen::MatrixXd::Map(lesson.data(), m, m);
      correction = Eigen::VectorXd::Map(&lesson[m * m], count);
    }
    const ForcedExposure exposure(data, grid, diffusion, fit.options.kT,
                                  round == tuning::kCorrections ? tuning::kJackknifeBlocks : 0);
    of_flux = spline_values(grid, exposure.of_flux.col(0), cells.centres());
    const double floor = std::ranges::max(of_flux) - deepest_flux(fit.protocol());
    splines = exposure.of_bias + exposure.of_flux.cwiseMax(floor);
    weighing.exposure.logarithm = [grid, space = data.space, cells = weighing.cells,
                                   spline = Eigen::VectorXd(splines.col(0)),
                                   correction](std::span<const double> points) {
      std::vector<double> values = spline_values(grid, spline, points);
      std::ranges::transform(values, blended(space, *cells, correction, points), values.begin(), std::minus());
      return values;
    };
  }
  weighing.exposure.cell_energies = energies_of_shares(data, cells);
  for (Eigen::Index block = 0; block < splines.cols(); ++block)
    weighing.exposure.cell_energies.col(block) +=
        Eigen::VectorXd::Map(spline_values(grid, splines.col(block), cells.centres()).data(), count);
  if (fit.stop != nullptr) return;
  // What the runs lose to friction is only as well known as that, and coarse frames show it poorly.
  add_to_jackknife(tuning::kCorrectionDoubt * Eigen::VectorXd::Map(of_flux.data(), count),
                   weighing.exposure.cell_energies);
  const double lost = std::ranges::max(of_flux) - std::ranges::min(of_flux);
  if (!is_pulled(data) || tuning::kCorrectionDoubt * lost < 1) return;
  keep_warning(
      model,
      fmt::format(
          "about {:.1f} kT of the work goes into friction, which these frames show poorly, so the free energy is "
          "uncertain by half as much: pull both ways, or more slowly, or save frames more often",
          lost));
}

}  // namespace sdgle
