#include "fit/losses/path_likelihood.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "autodiff/product.hpp"
#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"

namespace sdgle {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// From (z, F, Δq) to (z′, the white residual), where z estimates (v, χ) and F is in kT per CV unit. The force acts as a
// kick at either frame, and what a constant one would do beyond that is added, so only the first of the two moves q.
class PathFilter {
 public:
  PathFilter(const Dynamics& model, double dt, double start_variance)
      : m(std::ssize(model.space)), n(m + static_cast<Index>(model.memory_size)) {
    constexpr int kDoublings = 24;
    constexpr std::size_t kSettled = 200;  // steps, after which the gain is taken as constant
    const std::vector<double> anywhere(m);
    const MatrixXd inverse_mass = inverse_mass_at(model, anywhere);
    const LocalMemory memory = memory_at(model, anywhere);
    // The state is (Δq, v, χ, F).
    const Index all = n + 2 * m;
    MatrixXd drift = MatrixXd::Zero(all, all);
    drift.block(0, m, m, m).setIdentity();
    drift.block(m, 2 * m, m, n - m) = -inverse_mass * memory.coupling;
    drift.block(m, n + m, m, m) = model.kT * inverse_mass;
    drift.block(2 * m, m, n - m, m) = memory.coupling.transpose();
    drift.block(2 * m, 2 * m, n - m, n - m) = memory.drift;
    const double tiny = std::ldexp(dt, -kDoublings);
    MatrixXd change = drift * tiny;  // the step's matrix, less 1
    MatrixXd noise = MatrixXd::Zero(all, all);
    noise.block(2 * m, 2 * m, n - m, n - m) = -model.kT * tiny * (memory.drift + memory.drift.transpose());
    MatrixXd step;
    for (int doubling = 0; doubling <= kDoublings; ++doubling) {
      step = change + MatrixXd::Identity(all, all);
      if (doubling == kDoublings) break;
      noise += MatrixXd(step.lazyProduct(noise)).lazyProduct(step.transpose());
      change = MatrixXd(2 * change + change.lazyProduct(change));
    }
    const MatrixXd of_state = step.block(0, m, m + n, n);
    MatrixXd kick = MatrixXd::Zero(m + n, m);
    kick.middleRows(m, m) = model.kT * dt / 2 * inverse_mass;
    MatrixXd covariance = model.kT * MatrixXd::Identity(n, n);
    covariance.topLeftCorner(m, m) = model.kT * inverse_mass;
    covariance *= start_variance;
    while (steps_.size() < kSettled) {
      const MatrixXd next = MatrixXd(of_state.lazyProduct(covariance)).lazyProduct(of_state.transpose()) +
                            noise.topLeftCorner(m + n, m + n);
      const MatrixXd whitening = inverse_of(cholesky_factor(next.topLeftCorner(m, m), "the variance of a step"));
      const MatrixXd gain = next.bottomLeftCorner(n, m).lazyProduct(whitening.transpose());
      MatrixXd predicted(m + n, all);
      predicted << of_state, step.topRightCorner(m + n, m) - kick, -MatrixXd::Identity(m + n, m);
      // z is kept without the second kick of the step before.
      if (!steps_.empty()) predicted.middleCols(n, m) += of_state.lazyProduct(kick.bottomRows(n));
      RowMajorMatrix& matrix = steps_.emplace_back(n + m, all);
      matrix.bottomRows(m) = -whitening.lazyProduct(predicted.topRows(m));
      matrix.topRows(n) = predicted.bottomRows(n) + MatrixXd(gain.lazyProduct(matrix.bottomRows(m)));
      log_widths_.push_back(-whitening.diagonal().array().log().sum());
      covariance = next.bottomRightCorner(n, n) - gain.lazyProduct(gain.transpose());
    }
  }

  [[nodiscard]] const RowMajorMatrix& at(std::size_t step) const { return steps_[std::min(step, steps_.size() - 1)]; }
  [[nodiscard]] double log_width(std::size_t step) const { return log_widths_[std::min(step, steps_.size() - 1)]; }

  Index m;
  Index n;

 private:
  std::vector<RowMajorMatrix> steps_;
  std::vector<double> log_widths_;
};

// A row for each step: the force at its start, and then the move.
RowMajorMatrix inputs_of(const Stretch& path, const Space& space, const SplineGrid& grid, const VectorXd& x,
                         double kT) {
  const Segment& run = *path.segment;
  const auto m = std::ssize(space);
  RowMajorMatrix inputs(path.count - 1, 2 * m);
  for (std::size_t step = 0, frame = path.first; step + 1 < path.count; ++step, ++frame) {
    SplineGrid::Vector point{};
    SplineGrid::Vector slope;
    for (Index cv = 0; cv < m; ++cv) point[cv] = run.q(cv)[frame];
    grid.evaluate(x.data(), point.data(), slope);
    for (Index cv = 0; cv < m; ++cv) {
      inputs(step, cv) = -slope[cv] - (run.felt.empty() ? 0 : run.felt[cv * run.frames + frame] / kT);
      inputs(step, m + cv) = space[cv].difference(run.q(cv)[frame + 1], point[cv]);
    }
  }
  return inputs;
}

// A column for each step.
MatrixXd filtered(const PathFilter& filter, const RowMajorMatrix& inputs) {
  MatrixXd residuals(filter.m, inputs.rows());
  VectorXd state = VectorXd::Zero(filter.n + 2 * filter.m);
  VectorXd next(filter.n + filter.m);
  for (Index step = 0; step < inputs.rows(); ++step) {
    state.tail(2 * filter.m) = inputs.row(step);
    next = filter.at(step).lazyProduct(state);
    state.head(filter.n) = next.head(filter.n);
    residuals.col(step) = next.tail(filter.m);
  }
  return residuals;
}

double loss_of(const PathFilter& filter, const MatrixXd& residuals) {
  double total = residuals.squaredNorm() / 2;
  for (Index step = 0; step < residuals.cols(); ++step) total += filter.log_width(step);
  return total;
}

constexpr std::size_t kPathGroups = 8;  // whose sums are taken apart, on any number of threads

}  // namespace

double PathLikelihood::value(const VectorXd& x, std::span<const Stretch> paths) const {
  const Dynamics model = dynamics_at_(x.tail(x.size() - grid_.size()));
  const PathFilter filter(model, dt_, start_variance);
  VectorXd losses(paths.size());
  parallel_for(paths.size(), [&](std::size_t k) {
    losses[k] = loss_of(filter, filtered(filter, inputs_of(paths[k], space_, grid_, x, model.kT)));
  });
  return losses.sum();
}

MatrixXd PathLikelihood::residuals(const VectorXd& x, std::span<const Stretch> paths) const {
  const Dynamics model = dynamics_at_(x.tail(x.size() - grid_.size()));
  const PathFilter filter(model, dt_, start_variance);
  std::vector<double> all;
  for (const Stretch& path : paths) {
    const MatrixXd own = filtered(filter, inputs_of(path, space_, grid_, x, model.kT));
    all.insert(all.end(), own.data(), own.data() + own.size());
  }
  return MatrixXd::Map(all.data(), filter.m, std::ssize(all) / filter.m);
}

Derivatives PathLikelihood::derivatives(const VectorXd& x, std::span<const Stretch> paths) const {
  constexpr double kSmall = 1e-5;
  constexpr Index kBatch = 256;  // steps
  const Index splines = grid_.size();
  const Index others = x.size() - splines;
  const Dynamics model = dynamics_at_(x.tail(others));
  const PathFilter filter(model, dt_, start_variance);
  std::vector<PathFilter> moved;
  moved.reserve(others);
  for (Index k = 0; k < others; ++k)
    moved.emplace_back(dynamics_at_(x.tail(others) + kSmall * VectorXd::Unit(others, k)), dt_, start_variance);
  const Index m = filter.m;
  const Index n = filter.n;

  std::vector<Derivatives> sums(kPathGroups, {0, VectorXd::Zero(x.size()), MatrixXd::Zero(x.size(), x.size())});
  parallel_for(kPathGroups, [&](std::size_t group) {
    Derivatives& sum = sums[group];
    // For each step, the residuals' slopes, and one more row for what the widths add to Fisher's information.
    RowMajorMatrix slopes(kBatch * (m + 1), x.size());
    Index rows = 0;
    const auto flush = [&] {
      const MatrixXd full = slopes.topRows(std::exchange(rows, 0));
      const autodiff::ConstMatrixView view(full.data(), full.rows(), full.cols());
      autodiff::add_product_of_transpose({sum.information.data(), x.size(), x.size()}, view, view);
    };
    RowMajorMatrix state(n + m, splines);
    RowMajorMatrix next(n + m, splines);
    for (std::size_t index = group; index < paths.size(); index += kPathGroups) {
      const RowMajorMatrix inputs = inputs_of(paths[index], space_, grid_, x, model.kT);
      const MatrixXd residuals = filtered(filter, inputs);
      sum.value += loss_of(filter, residuals);
      std::vector<MatrixXd> by_others;
      by_others.reserve(others);
      for (const PathFilter& other : moved) by_others.emplace_back((filtered(other, inputs) - residuals) / kSmall);
      state.setZero();
      for (Index step = 0; step < inputs.rows(); ++step) {
        SplineGrid::Vector point{};
        for (Index cv = 0; cv < m; ++cv) point[cv] = paths[index].segment->q(cv)[paths[index].first + step];
        state.bottomRows(m).setZero();
        grid_.visit(point.data(), [&](int node, double, const SplineGrid::Vector& gradient) {
          for (Index cv = 0; cv < m; ++cv) state(n + cv, node) -= gradient[cv];
        });
        const RowMajorMatrix& matrix = filter.at(step);
        for (Index row = 0; row < n + m; ++row) {
          next.row(row) = matrix(row, 0) * state.row(0);
          for (Index from = 1; from < n + m; ++from) next.row(row) += matrix(row, from) * state.row(from);
        }
        state.swap(next);
        slopes.block(rows, 0, m, splines) = state.bottomRows(m);
        slopes.row(rows + m).setZero();
        for (Index k = 0; k < others; ++k) {
          const double widening = (moved[k].log_width(step) - filter.log_width(step)) / kSmall;
          slopes.block(rows, splines + k, m, 1) = by_others[k].col(step);
          slopes(rows + m, splines + k) = widening;
          sum.gradient[splines + k] += widening;
        }
        for (Index cv = 0; cv < m; ++cv) sum.gradient += residuals(cv, step) * slopes.row(rows + cv).transpose();
        rows += m + 1;
        if (rows == slopes.rows()) flush();
      }
    }
    if (rows > 0) flush();
  });
  for (std::size_t group = 1; group < kPathGroups; ++group) {
    sums[0].value += sums[group].value;
    sums[0].gradient += sums[group].gradient;
    sums[0].information += sums[group].information;
  }
  return sums[0];
}

}  // namespace sdgle
