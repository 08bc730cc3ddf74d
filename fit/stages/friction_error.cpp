// Two factors stand for all of the dynamics, one on the kernel and one on the mass. Runs give the slopes of the
// crossings by each, and the data's jackknife then how far each could be off.

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "fit/stages/stages.hpp"
#include "fit/statistics/fluctuations.hpp"
#include "fit/statistics/model_crossings.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

Dynamics with_kernel_factor(Dynamics dynamics, double logarithm) {
  dynamics.memory = [memory = dynamics.memory, factor = std::exp(logarithm / 2), m = dynamics.space.size(),
                     d = dynamics.memory_size](std::span<const double> points, std::span<double> values) {
    memory(points, values);
    for (std::size_t first = 0; first < values.size(); first += (m + d) * d)
      Eigen::ArrayXd::Map(&values[first], m * d) *= factor;
  };
  return dynamics;
}

// By Kramers' formula, with the mean curvature that the runs felt for the barrier's. Memory makes a rate depend on less
// than the whole friction, but on its shape too, so that slope is kept from falling far.
Eigen::VectorXd slopes_of_rate(const Trajectories& data, const Model& model) {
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
  return (Eigen::VectorXd(2) << most, model.nominal_mass ? (1 - least) / 2 : 0).finished();
}

}  // namespace

double friction_error(const Trajectories& data, const Crossings& crossings, const Model& model,
                      const Eigen::MatrixXd& slopes) {
  const Eigen::MatrixXd in_errors = crossings.errors.cwiseInverse().asDiagonal() * slopes;
  // A logarithm of which the data says nothing is uncertain by 1.
  const Eigen::VectorXd response = solve_linear(
      in_errors.transpose().lazyProduct(in_errors) + Eigen::MatrixXd::Identity(2, 2), slopes_of_rate(data, model));
  const Eigen::VectorXd shifts =
      crossings.deviations.transpose() * (in_errors * response).cwiseQuotient(crossings.errors);
  // A friction that varies is fixed, on a barrier, by the data there alone.
  const auto regions = static_cast<double>(crossings.partitions().regions().size());
  const double scarcity = model.state_dependent() ? regions / tuning::kRegionsOnBarrier : 1;
  const double noise =
      std::sqrt(scarcity * shifts.squaredNorm() / static_cast<double>(shifts.size()) + response.squaredNorm());
  return std::hypot(noise, model.nominal_mass ? tuning::kShapeErrorOfPositions : tuning::kShapeErrorOfVelocities);
}

double friction_error(const Trajectories& data, const Model& model) {
  double squares = 0;
  for (const std::vector<double>& change : model.uncertainty.frictions) squares += change[0] * change[0];
  const double scatter = std::sqrt(squares / static_cast<double>(model.uncertainty.frictions.size()));
  return std::hypot(slopes_of_rate(data, model)[0] * scatter, tuning::kShapeErrorOfVelocities);
}

double friction_error(const FitContext& fit, const Crossings& crossings, const Model& model) {
  Random random = fit.random(FitContext::kUncertainty);
  const Dynamics dynamics = model.dynamics();
  const ModelCrossings runs(fit.protocol(), crossings, dynamics, Random(random.bits()));
  const double frames =
      std::min(tuning::kEnoughLengths * crossings.frames, runs.affordable(dynamics, tuning::kRunSeconds)) / 3;
  const auto values_at = [&, seed = random.bits()](double logarithm) {
    return crossings.values(runs.run(with_kernel_factor(dynamics, logarithm), frames, seed));
  };
  Eigen::MatrixXd slopes = Eigen::MatrixXd::Zero(crossings.size(), 2);
  try {
    slopes.col(0) = (values_at(tuning::kProbe) - values_at(-tuning::kProbe)) / (2 * tuning::kProbe);
  } catch (const UnstableRun&) {
    slopes.setZero();
  }
  return friction_error(fit.data, crossings, model, slopes);
}

}  // namespace sdgle
