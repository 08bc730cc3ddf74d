#include "fit/stages/descent.hpp"

#include <algorithm>
#include <cmath>

#include "autodiff/product.hpp"
#include "core/error.hpp"
#include "core/hamiltonian.hpp"
#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "fit/stages/memory_directions.hpp"
#include "fit/stages/own_runs.hpp"
#include "fit/tuning.hpp"
#include "simulation/ensemble.hpp"
#include "simulation/integrator/equilibrium.hpp"

namespace sdgle {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr std::size_t kMostReplicas = 128;  // of a probe, for each anchor

// What is matched, for one CV: C_vv at each anchor while it rings, then the overall C_vv at all lags. The weights make
// the norm of a difference a root mean square, in units of C_vv(0).
class Observables {
 public:
  Observables(const FitJob& job, const Model& model, const Responses& responses)
      : job_(job),
        anchors_(static_cast<Index>(job.anchors.size())),
        lags_(static_cast<Index>(job.plan.lags)),
        horizon_(std::clamp<Index>(std::lround(tuning::kDescentHorizon * job.plan.scales.ringing / job.plan.spacing),
                                   16, lags_)),
        weights_(anchors_ * horizon_ + lags_),
        tabulated_(model.dynamics(),
                   job.plan.spacing / static_cast<double>(steps_per_frame(job.plan.spacing, model.time_step))),
        starts_(equilibrium_points(model.dynamics(), kMostReplicas, job.random(FitJob::kDescent))) {
    const double usual_weight = responses.points.weights[0];
    for (Index e = 0; e < anchors_ * horizon_; ++e) {
      const double importance =
          std::pow(responses.weights(e / horizon_ * responses.points.size(), 0), 2) / usual_weight;
      const double late = static_cast<double>(e % horizon_) / static_cast<double>(horizon_);
      weights_[e] = importance * (1 - std::pow(late, 4)) / static_cast<double>(anchors_ * horizon_);
    }
    weights_.tail(lags_).setConstant(1 / static_cast<double>(lags_));
    weights_ = weights_.cwiseSqrt() * std::pow(model.mass.mean_factor[0], 2) / model.kT;
  }

  [[nodiscard]] Index size() const { return weights_.size(); }

  [[nodiscard]] VectorXd of(const Correlations& correlations) const {
    VectorXd values = VectorXd::Zero(size());
    double origins = 0;
    for (Index anchor = 0; anchor < anchors_; ++anchor) {
      const auto sums =
          VectorXd::Map(&correlations.sums[correlations.index(anchor, Correlations::kVelocity, 0, 0)], lags_);
      values.segment(anchor * horizon_, horizon_) = sums.head(horizon_) / std::max(1.0, correlations.origins[anchor]);
      values.tail(lags_) += sums;
      origins += correlations.origins[anchor];
    }
    values.tail(lags_) /= std::max(1.0, origins);
    return values.cwiseProduct(weights_);
  }

  // 1 for an entry whose anchor has origins, else 0.
  [[nodiscard]] VectorXd seen_in(const Correlations& correlations) const {
    return VectorXd::NullaryExpr(size(), [&](Index e) {
      return e / horizon_ >= anchors_ || correlations.origins[e / horizon_] > 0 ? 1.0 : 0.0;
    });
  }

  // From few short runs, so only a difference between two probes with one seed means anything.
  [[nodiscard]] VectorXd probe(const Model& model, std::size_t replicas, std::uint64_t seed) const {
    const Dynamics dynamics = model.dynamics();
    VectorXd values(size());
    EnsembleOptions options{anchors_ * replicas, job_.plan.spacing, seed, job_.anchors.centres(), &tabulated_};
    const Trajectories from_anchors = simulate(dynamics, options, horizon_);
    Eigen::MatrixXf sums = Eigen::MatrixXf::Zero(horizon_, anchors_);
    for (std::size_t replica = 0; replica < options.replicas; ++replica) {
      const float* v = from_anchors.segments[replica].v(0).data();
      sums.col(replica % anchors_) += v[0] * Eigen::VectorXf::Map(v, horizon_);
    }
    values.head(sums.size()) = sums.reshaped().cast<double>() / replicas;

    Eigen::VectorXf overall = Eigen::VectorXf::Zero(lags_);
    double origins = 0;
    for (const Segment& run :
         simulate(dynamics, {replicas, job_.plan.spacing, seed + 1, starts_, &tabulated_}, 2 * lags_).segments) {
      for (const float* v = run.v(0).data(); v < run.v(0).data() + lags_; v += 8, ++origins) {
        overall += v[0] * Eigen::VectorXf::Map(v, lags_);
      }
    }
    values.tail(lags_) = overall.cast<double>() / origins;
    return values.cwiseProduct(weights_);
  }

  // Of a probe, for each of its replicas.
  [[nodiscard]] double frames() const { return static_cast<double>(anchors_ * horizon_ + 2 * lags_); }

 private:
  const FitJob& job_;
  Index anchors_;
  Index lags_;
  Index horizon_;
  VectorXd weights_;
  Hamiltonian tabulated_;
  std::vector<double> starts_;
};

// The damped Gauss-Newton step, kept within the range where the sensitivities hold.
VectorXd damped_step(const MatrixXd& normal, const VectorXd& gradient, double usual_curvature) {
  for (double damping = tuning::kDescentDamping * usual_curvature + 1e-300;; damping *= 2) {
    VectorXd step = -solve_linear(normal + damping * MatrixXd::Identity(normal.rows(), normal.rows()), gradient);
    if (!(step.norm() > tuning::kDescentStep)) return step;
  }
}

class Descent {
 public:
  Descent(const FitJob& job, const Model& model, const SplitCorrelations& data, const Responses& responses)
      : job_(job),
        model_(model),
        responses_(responses),
        observables_(job, model, responses),
        directions_(model.memory, model.space, job.anchors.centres(), tuning::kDescentShapes),
        size_(std::min(directions_.size(), tuning::kDescentDirections)),
        target_(observables_.of(data.whole())),
        seen_(observables_.seen_in(data.whole())) {
    const VectorXd apart = observables_.of(data.training) - observables_.of(data.held_out);
    noise_ = std::sqrt(3.0 / 16) * apart.cwiseProduct(observables_.seen_in(data.held_out)).norm();
    const double affordable = tuning::kDescentNanoseconds * job.options.effort / static_cast<double>(size_) /
                              (observables_.frames() * cost_of_frame(job, model));
    replicas_ = 16 * static_cast<std::size_t>(std::min<double>(affordable, kMostReplicas) / 16);
  }

  [[nodiscard]] MemoryModel run() {
    if (replicas_ < tuning::kFewestProbeReplicas) return model_.memory;
    basis_ = strongest_directions();
    VectorXd amounts = VectorXd::Zero(size_);
    const VectorXd first = residual(amounts, 0);
    const VectorXd second = residual(amounts, tuning::kDescentRounds + 1);
    // The noise of two independent runs drops out of their product, which leaves the model's error and the data's.
    const double miss = std::sqrt(std::max(0.0, first.head(target_.size()).dot(second.head(target_.size()))));
    note(fmt::format("memory: its simulated C_vv misses the data by {:.4f}; the data's noise is {:.4f}", miss, noise_));
    if (miss < tuning::kDescentMiss * noise_) return model_.memory;

    const MatrixXd slopes = sensitivities();
    MatrixXd normal = MatrixXd::Zero(slopes.cols(), slopes.cols());
    const autodiff::ConstMatrixView view(slopes.data(), slopes.rows(), slopes.cols());
    autodiff::add_product_of_transpose({normal.data(), normal.rows(), normal.cols()}, view, view);
    const double before = (first.norm() + second.norm()) / 2;
    double after = before;
    VectorXd last = (first + second) / 2;
    for (int round = 1; round <= tuning::kDescentRounds; ++round) {
      // The later steps shorten, and so average the noise of the runs.
      amounts +=
          2.0 / std::max(2, round - 1) *
          damped_step(normal, slopes.transpose() * last, normal.trace() / static_cast<double>(directions_.size()));
      last = residual(amounts, round);
      after = (after + last.norm()) / 2;
      note(fmt::format("memory: after {} of {} steps of descent its run is {:.4f} from the data, at first {:.4f}",
                       round, tuning::kDescentRounds, last.norm(), before));
    }
    return after < before ? moved(amounts).memory : model_.memory;
  }

 private:
  [[nodiscard]] Model moved(const VectorXd& amounts) const {
    Model model = model_;
    model.memory = directions_.moved(basis_ * amounts);
    return model;
  }

  // Slopes from runs are dear, and most directions change little. Those with q frozen show which do.
  [[nodiscard]] MatrixXd strongest_directions() const {
    constexpr double kAmount = 1e-3;
    const MatrixXd base = response_errors(responses_, model_.memory);
    MatrixXd slopes(base.size(), directions_.size());
    parallel_for(directions_.size(), [&](Index direction) {
      const MemoryModel memory = directions_.moved(kAmount * VectorXd::Unit(directions_.size(), direction));
      slopes.col(direction) =
          MatrixXd((response_errors(responses_, memory) - base).cwiseProduct(responses_.weights)).reshaped();
    });
    MatrixXd products = slopes.transpose() * slopes;
    products.diagonal().array() += 1e-9 * products.trace();
    return principal_factor(products).leftCols(size_).colwise().normalized();
  }

  // The weighted errors on the real axis, where the slow friction shows. C_vv alone would let it drift.
  [[nodiscard]] VectorXd slow_errors(const Responses& on, const MemoryModel& memory) const {
    const Index points = responses_.points.size();
    const VectorXd errors = response_errors(on, memory).cwiseProduct(responses_.weights).col(0);
    const Eigen::Map<const MatrixXd> table(errors.data(), points, errors.size() / points);
    return table.bottomRows(points - responses_.points.on_line()).reshaped() / std::sqrt(responses_.anchors());
  }

  // Of a long run against the data: the observables, then the slow errors.
  [[nodiscard]] VectorXd residual(const VectorXd& amounts, std::size_t round) const {
    constexpr std::size_t kAfterRefinement = 1 << 20;
    const Model model = moved(amounts);
    const Correlations run = simulated_correlations(
        job_, model, kAfterRefinement + round, std::max(job_.frames() / 2, job_.run_frames(tuning::kMostRunFrames)));
    const VectorXd slow =
        slow_errors(responses_, model.memory) - slow_errors({run, model, responses_.points}, model.memory);
    VectorXd values(target_.size() + slow.size());
    values << (observables_.of(run) - target_).cwiseProduct(seen_).cwiseProduct(observables_.seen_in(run)), slow;
    return values;
  }

  // By differences of runs that share their random numbers. The error of freezing q hardly moves, so the slow errors
  // need no run.
  [[nodiscard]] MatrixXd sensitivities() const {
    constexpr double kAmount = 0.05;
    const std::uint64_t seed = job_.random(FitJob::kDescent).bits();
    const auto probe = [&](const Model& model) {
      const VectorXd slow = slow_errors(responses_, model.memory);
      VectorXd values(target_.size() + slow.size());
      values << observables_.probe(model, replicas_, seed), slow;
      return values;
    };
    Progress progress("measuring sensitivities", size_);
    const VectorXd base = probe(model_);
    MatrixXd slopes(base.size(), size_);
    parallel_for(size_, [&](Index direction) {
      slopes.col(direction) = (probe(moved(kAmount * VectorXd::Unit(size_, direction))) - base) / kAmount;
      progress.advance();
    });
    return slopes;
  }

  const FitJob& job_;
  const Model& model_;
  const Responses& responses_;
  Observables observables_;
  MemoryDirections directions_;
  Index size_;      // of the basis
  MatrixXd basis_;  // combinations of the directions, a column each
  VectorXd target_;
  VectorXd seen_;
  double noise_ = 0;          // the norm that the data's noise gives a residual
  std::size_t replicas_ = 0;  // of a probe, for each anchor
};

}  // namespace

MemoryModel descend(FitJob& job, const Model& model, const SplitCorrelations& data, const Responses& responses) {
  if (model.space.size() > 1 || model.memory.network.widths.empty() || job.options.refinements == 0 ||
      job.data.biased())
    return model.memory;
  MemoryModel memory = model.memory;
  memory.network.weights = job.checkpoint.remember("memory: descent", memory.network.weights.size(), [&] {
    return Descent(job, model, data, responses).run().network.weights;
  });
  return memory;
}

}  // namespace sdgle
