// Free runs show the shape of each basin far better than mean forces do, but hardly the weight of one basin against
// another. So their exposure is first corrected by the forces, and U is then fitted to both.

#include <algorithm>
#include <cmath>
#include <numeric>

#include "autodiff/operations.hpp"
#include "core/linear_algebra.hpp"
#include "core/progress.hpp"
#include "fit/stages/stages.hpp"
#include "fit/statistics/occupancy.hpp"
#include "fit/tuning.hpp"
#include "models/free_energy.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

double mean_loss(const nn::Objective& objective, const std::vector<double>& weights) {
  const std::vector<double> losses = nn::losses(objective, weights);
  return std::accumulate(losses.begin(), losses.end(), 0.0) / static_cast<double>(losses.size());
}

nn::Objective part_of(const nn::Objective& whole, std::size_t fold, bool held_out) {
  std::vector<std::size_t> kept;
  for (std::size_t example = 0; example < whole.examples; ++example) {
    if ((example % tuning::kForceFolds == fold) == held_out) kept.push_back(example);
  }
  return {kept.size(), [=](const autodiff::Var& parameters, std::span<const std::size_t> batch) {
            std::vector<std::size_t> own(batch.begin(), batch.end());
            for (std::size_t& example : own) example = kept[example];
            return whole.loss(parameters, own);
          }};
}

// A network can pass through a few hundred noisy forces, and a short run underrates its own error. Cross-validation
// gives the steps after which the noise takes over, and the forces' true mean square error, in their stated ones.
std::pair<std::size_t, double> steps_and_scatter(const FitContext& fit, const Network& start, const nn::Objective& loss,
                                                 nn::TrainOptions schedule) {
  constexpr std::size_t kFewestSteps = 40;
  std::pair<std::size_t, double> best{schedule.steps, HUGE_VAL};
  if (loss.examples < 4 * tuning::kForceFolds) return {schedule.steps, 1};
  for (; schedule.steps >= kFewestSteps; schedule.steps /= 2) {
    double scatter = 0;
    for (std::size_t fold = 0; fold < tuning::kForceFolds; ++fold) {
      const std::string name =
          fmt::format("trying {} steps of the free energy, {} of {}", schedule.steps, fold + 1, tuning::kForceFolds);
      scatter += mean_loss(part_of(loss, fold, true), fit.checkpoint.train(name, part_of(loss, fold, false), schedule,
                                                                           start.weights, fit.options.seed));
    }
    scatter /= static_cast<double>(tuning::kForceFolds * fit.data.space.size());
    if (scatter > best.second) break;
    best = {schedule.steps, scatter};
  }
  return {best.first, std::max(1.0, best.second)};
}

// The forces as U has smoothed them, so that further training cannot take up their noise.
std::vector<ForceSample> smoothed(std::span<const ForceSample> forces, const Field& energy, double kT) {
  std::vector<ForceSample> found(forces.begin(), forces.end());
  for (ForceSample& sample : found) {
    std::vector<double> values(1 + sample.position.size());
    energy(sample.position, values);
    for (std::size_t cv = 0; cv < sample.force.size(); ++cv) sample.force[cv] = -kT * values[1 + cv];
  }
  return found;
}

// The normal equations of the forces, for a change of U that is blended from one value a cell.
struct ForceEvidence {
  ForceEvidence(const Model& model, const Field& energy, const Anchors& cells, std::span<const ForceSample> forces,
                double scatter) {
    constexpr double kProbe = 1e-4;  // of a span
    const Space& space = model.space;
    const std::size_t m = space.size();
    const ForceTargets targets(space, model.kT, forces);
    std::vector<double> values(forces.size() * (1 + m));
    energy(targets.points, values);
    MatrixXd slopes(cells.size(), forces.size() * m);
    VectorXd misses(slopes.cols());
    for (std::size_t e = 0; e < targets.points.size(); ++e) {
      std::vector<double> moved = forces[e / m].position;
      moved[e % m] += kProbe * space[e % m].span();
      const double precision = targets.precisions(e / m, e % m);
      slopes.col(e) =
          precision / kProbe *
          (blending_weights(space, cells, moved.data()) - blending_weights(space, cells, &targets.points[e - e % m]));
      misses[e] = precision * (targets.gradients(e / m, e % m) - values[e / m + 1 + e] * space[e % m].span());
    }
    normal = slopes * slopes.transpose() / scatter;
    pull = slopes * misses / scatter;
  }

  MatrixXd normal;
  VectorXd pull;
};

struct CellWeights {
  VectorXd log_exposure;  // in units in which the frames' density is E exp(−U/kT)
  MatrixXd precision;     // of the cells' free energies
};

// `pieces` are the independent ones of the runs.
CellWeights corrected_exposure(const RelaxingRuns& chain, const VectorXd& energies, const ForceEvidence& forces,
                               double pieces) {
  const Index cells = energies.size();
  const VectorXd frames = (chain.log_exposure - chain.cell_energies.col(0)).array().exp();
  // A pair's direction tells the ratio of two exposures, and every move is counted once for each frame of the lag.
  MatrixXd links = -(chain.pairs + chain.pairs.transpose()) / (4 * static_cast<double>(chain.lag));
  links.diagonal() -= links.rowwise().sum().eval();
  // The rest of a difference from the chain's energies is the noise of the counts.
  const MatrixXd of_exposure = inverse_of(MatrixXd::Identity(cells, cells) +
                                          (frames.sum() / pieces * frames.cwiseInverse()).asDiagonal() * links);
  const MatrixXd precision = links * of_exposure;
  const VectorXd apart = energies - chain.cell_energies.col(0);
  const MatrixXd of_both =
      forces.normal + precision + MatrixXd::Identity(cells, cells) / (tuning::kWidestChange * tuning::kWidestChange);
  const VectorXd change = solve_linear(of_both, forces.pull - precision * apart);
  return {(chain.log_exposure + of_exposure * (apart + change)).array() - std::log(frames.sum()), of_both};
}

Uncertainty drawn_uncertainty(const Anchors& cells, const MatrixXd& precision, Random random) {
  const MatrixXd factor = principal_factor(inverse_of(precision));
  Uncertainty uncertainty{cells.centres()};
  while (uncertainty.energies.size() < tuning::kJackknifeBlocks) {
    VectorXd change = factor * VectorXd(VectorXd::NullaryExpr(factor.cols(), [&] { return random.normal(); }));
    change.array() -= change.dot(VectorXd::Map(cells.shares().data(), change.size()));
    uncertainty.energies.emplace_back(change.begin(), change.end());
  }
  return uncertainty;
}

nn::Objective weighted_sum(const nn::Objective& first, double weight, const nn::Objective& second) {
  constexpr std::size_t kPasses = 16;  // so that all examples of both count nearly alike
  return {kPasses * std::max(first.examples, second.examples),
          [=](const autodiff::Var& parameters, std::span<const std::size_t> batch) {
            const auto loss_of = [&](const nn::Objective& objective) {
              std::vector<std::size_t> own(batch.begin(), batch.end());
              for (std::size_t& example : own) example %= objective.examples;
              return objective.loss(parameters, own);
            };
            return loss_of(first) + weight * loss_of(second);
          }};
}

}  // namespace

Network sampled_free_energy(const FitContext& fit, const VelocityView& view, Model& model, Network network,
                            const nn::TrainOptions& for_forces, const nn::TrainOptions& for_both) {
  const nn::Objective of_means = force_loss(network, model.space, model.kT, fit.forces);
  const auto [steps, scatter] = steps_and_scatter(fit, network, of_means, for_forces);
  nn::TrainOptions schedule = for_forces;
  schedule.steps = steps;
  network.weights =
      fit.checkpoint.train("fitting the free energy", of_means, schedule, network.weights, fit.options.seed);

  const Trajectories settled = without_beginnings(fit.data);
  const Anchors cells(settled, view.anchors.size(), fit.random(FitContext::kAnchors));
  Occupancy occupancy = measure_occupancy(settled, cells, fit.random(FitContext::kOccupancy));
  const Field energy = free_energy_field(network, model.space, 1);
  const std::vector<double> energies = values_of(energy, model.space.size(), occupancy.points);
  const auto points = std::ssize(energies);
  const VectorXd of_cells = energies_of_cells(
      cells, occupancy.points,
      Eigen::ArrayXd::Map(occupancy.volume.data(), points) * (-Eigen::ArrayXd::Map(energies.data(), points)).exp());

  const ForceEvidence forces(model, energy, cells, fit.forces, scatter);
  const double pieces = view.plan.independent_pieces;
  const RelaxingRuns chain(settled, cells, std::max<std::size_t>(1, typical_segment_frames(settled) / 4));
  const CellWeights weights = corrected_exposure(chain, of_cells, forces, pieces);
  model.uncertainty = drawn_uncertainty(cells, weights.precision, fit.random(FitContext::kUncertainty));
  const std::vector<double> exposure = blended(model.space, cells, weights.log_exposure, occupancy.points);
  for (std::size_t point = 0; point < exposure.size(); ++point) occupancy.volume[point] *= std::exp(exposure[point]);

  const nn::Objective both = weighted_sum(
      density_loss(network, model.space, occupancy), static_cast<double>(fit.forces.size()) / (2 * pieces * scatter),
      force_loss(network, model.space, model.kT, smoothed(fit.forces, energy, model.kT)));
  std::vector<double> joint = fit.checkpoint.train("fitting the free energy to the free runs too", both, for_both,
                                                   network.weights, fit.options.seed);

  // The runs of a small isolated system may be too hot.
  const auto count = static_cast<double>(fit.forces.size() * model.space.size());
  const double excess = mean_loss(of_means, joint) * static_cast<double>(fit.forces.size()) / scatter - count;
  if (excess < tuning::kClearErrors * std::sqrt(2 * count)) {
    network.weights = std::move(joint);
  } else {
    note("the free runs' density disagrees with the mean forces, so the free energy comes from the forces alone");
  }
  return network;
}

}  // namespace sdgle
