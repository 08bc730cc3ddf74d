#include "fit/newton.hpp"

#include <cmath>

#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "core/progress.hpp"

namespace sdgle {
namespace {

// Damped until no parameter moves by more than the radius, in its own unit.
Eigen::VectorXd damped_step(Eigen::MatrixXd precision, const Eigen::VectorXd& gradient, const Eigen::VectorXd& units,
                            double radius) {
  for (double damping = 0.1;; damping *= 2) {
    Eigen::VectorXd step = -solve_linear(precision, gradient);
    if (!(step.cwiseQuotient(units).cwiseAbs().maxCoeff() > radius)) return step;
    precision.diagonal() += damping * units.cwiseAbs2().cwiseInverse();
  }
}

}  // namespace

Eigen::MatrixXd Mode::draws(Eigen::Index count, Random random) const {
  const Eigen::MatrixXd factor = cholesky_factor(precision, "the precision of the fit");
  Eigen::MatrixXd normals =
      Eigen::MatrixXd::NullaryExpr(x.size(), count, [&](Eigen::Index, Eigen::Index) { return random.normal(); });
  for (Eigen::Index k = 0; k < count; ++k)
    normals.col(k) = factor.transpose().triangularView<Eigen::Upper>().solve(normals.col(k));
  return normals;
}

Mode find_mode(const Posterior& posterior, const Eigen::VectorXd& start, int most_steps, double enough) {
  constexpr int kMostTrials = 5;
  constexpr double kLongestEnergyStep = 8;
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
  Eigen::VectorXd units = Eigen::VectorXd::Ones(start.size());
  units.head(posterior.first_logarithm).setConstant(kLongestEnergyStep);
  double radius = 1;
  bool gained_little = false;
  Progress progress("raising the likelihood", most_steps);
  Mode mode{start};
  for (int round = 0; round < most_steps; ++round, progress.advance()) {
    const Derivatives here = posterior.derivatives(mode.x);
    mode.precision = here.information + posterior.precision;
    mode.value = here.value + prior(mode.x);
    const Eigen::VectorXd gradient = here.gradient + posterior.precision * (mode.x - posterior.centres);
    double found = HUGE_VAL;
    double expected = 0;
    Eigen::VectorXd step;
    for (int trial = 0; trial < kMostTrials && !(found < mode.value); ++trial) {
      step = damped_step(mode.precision, gradient, units, radius);
      expected = -step.dot(gradient + mode.precision * step / 2);
      found = value(mode.x + step);
      const double length = step.cwiseQuotient(units).cwiseAbs().maxCoeff();
      const double share = (mode.value - found) / expected;
      radius = !(share > 0.25) ? length / 3 : share > 0.7 ? std::min(1.0, std::max(radius, 2 * length)) : radius;
      if (expected < enough / 10) break;
    }
    if (!(found < mode.value)) break;
    const double gained = mode.value - found;
    mode.x += step;
    mode.value = found;
    if (expected < enough || (gained_little && gained < enough)) break;
    gained_little = gained < enough;
  }
  return mode;
}

}  // namespace sdgle
