#include "fit/newton.hpp"

#include <cmath>

#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "core/progress.hpp"

namespace sdgle {

Eigen::MatrixXd Mode::draws(Eigen::Index count, Random random) const {
  const Eigen::MatrixXd factor = cholesky_factor(precision, "the precision of the fit");
  Eigen::MatrixXd normals =
      Eigen::MatrixXd::NullaryExpr(x.size(), count, [&](Eigen::Index, Eigen::Index) { return random.normal(); });
  for (Eigen::Index k = 0; k < count; ++k)
    normals.col(k) = factor.transpose().triangularView<Eigen::Upper>().solve(normals.col(k));
  return normals;
}

Mode find_mode(const Posterior& posterior, const Eigen::VectorXd& start, int most_steps, double enough) {
  constexpr int kMostTrials = 6;
  const auto prior = [&](const Eigen::VectorXd& x) {
    return (x - posterior.centres).dot(posterior.precision * (x - posterior.centres)) / 2;
  };
  const auto value = [&](const Eigen::VectorXd& x) {
    try {
      return posterior.value(x) + prior(x);
    } catch (const Error&) {
      return HUGE_VAL;
    }
  };
  const Eigen::Index logarithms = start.size() - posterior.first_logarithm;
  Progress progress("raising the likelihood", most_steps);
  Mode mode{start};
  for (int round = 0; round < most_steps; ++round, progress.advance()) {
    const Derivatives here = posterior.derivatives(mode.x);
    mode.precision = here.information + posterior.precision;
    mode.value = here.value + prior(mode.x);
    const Eigen::VectorXd gradient = here.gradient + posterior.precision * (mode.x - posterior.centres);
    Eigen::MatrixXd damped = mode.precision;
    Eigen::VectorXd step = -solve_linear(damped, gradient);
    const double expected = -step.dot(gradient) / 2;
    for (double damping = 1; step.tail(logarithms).cwiseAbs().maxCoeff() > 1; damping *= 2) {
      damped.diagonal().tail(logarithms).array() += damping;
      step = -solve_linear(damped, gradient);
    }
    double found = value(mode.x + step);
    for (int trial = 1; trial < kMostTrials && !(found < mode.value); ++trial) found = value(mode.x + (step *= 0.4));
    if (!(found < mode.value)) break;
    mode.x += step;
    mode.value = found;
    if (expected < enough) break;
  }
  return mode;
}

}  // namespace sdgle
