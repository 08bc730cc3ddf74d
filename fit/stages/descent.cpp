
#include <algorithm>
#include <cmath>

#include "core/hamiltonian.hpp"
#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "fit/minimiser.hpp"
#include "fit/parameters/memory_directions.hpp"
#include "fit/stages/stages.hpp"
#include "fit/statistics/model_correlations.hpp"
#include "fit/statistics/model_crossings.hpp"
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
  Observables(const FitContext& fit, const VelocityView& view, const Model& model, const Responses& responses)
      : view_(view),
        anchors_(static_cast<Index>(view.anchors.size())),
        lags_(static_cast<Index>(view.plan.lags)),
        horizon_(std::clamp<Index>(std::lround(tuning::kDescentHorizon * view.plan.scales.ringing / view.plan.spacing),
                                   16, lags_)),
        weights_(anchors_ * horizon_ + lags_),
        tabulated_(model.dynamics(),
                   view.plan.spacing / static_cast<double>(steps_per_frame(view.plan.spacing, model.time_step))),
        starts_(equilibrium_points(model.dynamics(), kMostReplicas, fit.random(FitContext::kDescent))) {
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
    EnsembleOptions options{anchors_ * replicas, view_.plan.spacing, seed, view_.anchors.centres(), &tabulated_};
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
         simulate(dynamics, {replicas, view_.plan.spacing, seed + 1, starts_, &tabulated_}, 2 * lags_).segments) {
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
  const VelocityView& view_;
  Index anchors_;
  Index lags_;
  Index horizon_;
  VectorXd weights_;
  Hamiltonian tabulated_;
  std::vector<double> starts_;
};

class Descent {
 public:
  Descent(const FitContext& fit, const VelocityView& view, const Model& model, const SplitCorrelations& data,
          const Responses& responses)
      : fit_(fit),
        view_(view),
        model_(model),
        responses_(responses),
        observables_(fit, view, model, responses),
        directions_(model.memory, model.space, view.anchors.centres(), tuning::kDescentShapes),
        size_(std::min(directions_.size(), tuning::kDescentDirections)),
        target_(observables_.of(data.whole())),
        seen_(observables_.seen_in(data.whole())) {
    // A quarter of the data differs from the rest by √(16/3) times the error of the whole.
    const VectorXd apart = observables_.of(data.training) - observables_.of(data.held_out);
    scatter_ = VectorXd::Zero(apart.size() + slow_errors(responses, model.memory).size());
    scatter_.head(apart.size()) = std::sqrt(3.0 / 16) * apart.cwiseProduct(observables_.seen_in(data.held_out));
    const double affordable = tuning::kDescentNanoseconds * fit.options.effort / static_cast<double>(size_) /
                              (observables_.frames() * nanoseconds_of_frame(model.dynamics(), view.plan.spacing));
    replicas_ = 16 * static_cast<std::size_t>(std::min<double>(affordable, kMostReplicas) / 16);
  }

  [[nodiscard]] MemoryModel run() {
    if (replicas_ < tuning::kFewestProbeReplicas) return model_.memory;
    basis_ = strongest_directions();
    const double of_data = static_cast<double>(fit_.data.frames()) / static_cast<double>(view_.plan.stride);
    // Longer than refinement's runs, as their noise stays in the result.
    const double longest = 1.5 * correlation_frames(fit_.protocol(), view_, model_.dynamics(), fit_.options.effort);
    const VectorXd start = VectorXd::Zero(size_);
    const std::vector<double> stored = fit_.checkpoint.remember("memory: before descent", 2 * scatter_.size(), [&] {
      VectorXd both(2 * scatter_.size());
      both << misses(start, longest / 2, fit_.options.seed), misses(start, longest / 2, fit_.options.seed + 1);
      return std::vector(both.begin(), both.end());
    });
    // The noise of two independent runs drops out of their product, which leaves the model's error and the data's.
    const auto runs = MatrixXd::Map(stored.data(), scatter_.size(), 2);
    const double miss =
        std::sqrt(std::max(0.0, runs.col(0).head(target_.size()).dot(runs.col(1).head(target_.size()))));
    note(fmt::format("memory: its simulated C_vv misses the data by {:.4f}; the data's noise is {:.4f}", miss,
                     scatter_.norm()));
    if (miss < tuning::kDescentMiss * scatter_.norm()) return model_.memory;

    const LeastSquares problem{
        .name = "memory: descent",
        .misses = [&](const VectorXd& x, double lengths,
                      std::uint64_t seed) { return misses(x, lengths * of_data, seed); },
        .slopes = [&](const VectorXd&, std::uint64_t seed) { return sensitivities(seed); },
        // A miss of the data's noise is worth as much as a step of the prior's width along every direction.
        .weights =
            [&](const VectorXd& missed) {
              return VectorXd::Constant(missed.size(), std::sqrt(size_) / scatter_.norm());
            },
        .scatter = scatter_,
        .centres = start,
        .widths = VectorXd::Constant(size_, tuning::kDescentStep),
        .radius = tuning::kDescentStep,
        .longest_run = longest / of_data,
        .rounds = tuning::kDescentRounds};
    return moved(minimise(problem, {.x = start, .misses = runs.rowwise().mean(), .lengths = longest / of_data},
                          fit_.checkpoint, fit_.random(FitContext::kDescent))
                     .x)
        .memory;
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
  [[nodiscard]] VectorXd misses(const VectorXd& amounts, double frames, std::uint64_t seed) const {
    const Model model = moved(amounts);
    const Correlations run = model_correlations(fit_.protocol(), view_, model.dynamics(), frames, seed);
    const VectorXd slow =
        slow_errors(responses_, model.memory) - slow_errors({run, model, responses_.points}, model.memory);
    VectorXd values(target_.size() + slow.size());
    values << (observables_.of(run) - target_).cwiseProduct(seen_).cwiseProduct(observables_.seen_in(run)), slow;
    return values;
  }

  // By differences of runs that share their random numbers. The error of freezing q hardly moves, so the slow errors
  // need no run.
  [[nodiscard]] MatrixXd sensitivities(std::uint64_t seed) const {
    constexpr double kAmount = 0.05;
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

  const FitContext& fit_;
  const VelocityView& view_;
  const Model& model_;
  const Responses& responses_;
  Observables observables_;
  MemoryDirections directions_;
  Index size_;      // of the basis
  MatrixXd basis_;  // combinations of the directions, a column each
  VectorXd target_;
  VectorXd seen_;
  VectorXd scatter_;          // one draw of the data's noise
  std::size_t replicas_ = 0;  // of a probe, for each anchor
};

}  // namespace

MemoryModel descend(const FitContext& fit, const VelocityView& view, const Model& model, const SplitCorrelations& data,
                    const Responses& responses) {
  if (model.space.size() > 1 || model.memory.network.widths.empty() || fit.options.refinements == 0 ||
      fit.data.biased())
    return model.memory;
  return Descent(fit, view, model, data, responses).run();
}

}  // namespace sdgle
