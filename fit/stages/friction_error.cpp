// Two factors stand for all of the dynamics, one on the kernel and one on the mass. Runs give the slopes of the
// crossings by each, and the data's jackknife then how far each could be off.
#include "fit/stages/friction_error.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "fit/stages/crossing_runs.hpp"
#include "fit/stages/free_energy.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

// What the two factors leave out, however much data there is: the kernel's shape, which positions hardly show, and the
// errors of the time step and of velocities from differences.

Dynamics with_factors(const Model& model, const Eigen::Vector2d& logarithms) {
  Model heavier = model;
  for (double& entry : heavier.mass.mean_factor) entry *= std::exp(logarithms[1] / 2);
  Dynamics dynamics = heavier.dynamics();
  dynamics.memory = [memory = dynamics.memory, factor = std::exp(logarithms[0] / 2), m = model.space.size(),
                     d = dynamics.memory_size](std::span<const double> points, std::span<double> values) {
    memory(points, values);
    for (std::size_t first = 0; first < values.size(); first += (m + d) * d)
      Eigen::ArrayXd::Map(&values[first], m * d) *= factor;
  };
  return dynamics;
}

// By Kramers' formula, with the mean curvature that the runs felt for the barrier's. Memory makes a rate depend on less
// than the whole friction, but on its shape too, so that slope is kept from falling far.
Eigen::Vector2d slopes_of_rate(const Trajectories& data, const Model& model) {
  std::vector<double> points;
  const Eigen::MatrixXd gradients = sampled_gradients(data, model, points);
  const LocalProperties local = properties_at(
      model.dynamics(), std::span(points).subspan(gradients.rows() / 2 * gradients.cols(), gradients.cols()));
  double least = 1;
  double most = 0.5;
  for (Eigen::Index cv = 0, e = 0; cv < gradients.cols(); ++cv, e += gradients.cols() + 1) {
    const double curvature = model.kT * gradients.col(cv).squaredNorm() / static_cast<double>(gradients.rows());
    const double damping =
        local.friction[e] / std::sqrt(local.friction[e] * local.friction[e] + 4 * local.mass[e] * curvature);
    least = std::min(least, damping);
    most = std::max(most, damping);
  }
  return {most, model.nominal_mass ? (1 - least) / 2 : 0};
}

}  // namespace

double friction_error(const PositionJob& job, const Model& model) {
  const Crossings& crossings = job.crossings;
  if (crossings.size() == 0) return tuning::kFactorPrior;
  const double noise = job.checkpoint.remember("the friction's error", 1, [&] {
    Random random = job.random(PositionJob::kFrictionError);
    const CrossingRuns runs(job, model, Random(random.bits()));
    const double frames =
        std::min(runs.affordable(model, tuning::kFactorSeconds * static_cast<double>(model.space.size())),
                 tuning::kFactorDataLengths * crossings.frames);
    const std::uint64_t seed = random.bits();
    Eigen::MatrixXd slopes = Eigen::MatrixXd::Zero(crossings.size(), 2);
    try {
      for (Eigen::Index factor = 0; factor < (model.nominal_mass ? 2 : 1); ++factor) {
        for (const double sign : {-1, 1}) {
          const Dynamics moved = with_factors(model, sign * tuning::kFactorProbe * Eigen::Vector2d::Unit(factor));
          slopes.col(factor) += sign * crossings.values(runs.run(moved, frames, seed)).cwiseQuotient(crossings.errors) /
                                (2 * tuning::kFactorProbe);
        }
      }
    } catch (const UnstableRun&) {
      return std::vector{tuning::kFactorPrior};
    }
    const Eigen::MatrixXd inverse =
        inverse_of(slopes.transpose().lazyProduct(slopes) +
                   Eigen::Matrix2d::Identity() / (tuning::kFactorPrior * tuning::kFactorPrior));
    const Eigen::VectorXd response = inverse * slopes_of_rate(job.data, model);
    const Eigen::VectorXd shifts =
        crossings.deviations.transpose() * (slopes * response).cwiseQuotient(crossings.errors);
    // A friction that varies is fixed, on a barrier, by the data there alone.
    const double regions = model.state_dependent() ? static_cast<double>(crossings.partitions().regions().size()) /
                                                         tuning::kRegionsOnBarrier
                                                   : 1;
    return std::vector{std::sqrt(regions * shifts.squaredNorm() / static_cast<double>(shifts.size()) +
                                 (response / tuning::kFactorPrior).squaredNorm())};
  })[0];
  return std::hypot(noise, model.nominal_mass ? tuning::kShapeErrorOfPositions : tuning::kShapeErrorOfVelocities);
}

}  // namespace sdgle
