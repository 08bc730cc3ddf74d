// Damped Gauss-Newton steps on simulated statistics. No gradient passes through a run: slopes are differences between
// models that are each moved along all parameters at once, with the signs of a Hadamard matrix, so that every frame
// serves every slope.
#include "fit/stages/matching.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>

#include <fmt/format.h>

#include "autodiff/product.hpp"
#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "fit/stages/crossing_runs.hpp"
#include "fit/stages/ladder.hpp"
#include "fit/stages/shapes.hpp"
#include "fit/tuning.hpp"
#include "simulation/integrator/bath_cells.hpp"

namespace sdgle {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr std::size_t kProgressSteps = 1000;

VectorXd padded_errors(const Crossings& crossings) {
  return VectorXd::NullaryExpr(crossings.size(), [&](Index k) {
    return std::hypot(crossings.errors[k], tuning::kErrorFloors[crossings.statistics()[k].kind]);
  });
}

Eigen::ArrayXd importance_of(const Crossings& crossings) {
  return Eigen::ArrayXd::NullaryExpr(crossings.size(), [&](Index k) {
    const Crossings::Statistic& statistic = crossings.statistics()[k];
    return tuning::kWeights[statistic.kind] *
           (statistic.partition == crossings.partitions().of_basins() ? tuning::kBasinWeight : 1);
  });
}

// The quadratic model of the loss around the present parameters.
struct Quadratic {
  MatrixXd curvature;
  VectorXd gradient;
  MatrixXd noise;  // gradients that the data's noise alone would give, a column each

  // What moving these parameters gains, and what it would gain from noise.
  [[nodiscard]] Eigen::Array2d gains(const std::vector<Index>& moved) const {
    const MatrixXd inverse = inverse_of(curvature(moved, moved));
    const VectorXd slope = gradient(moved);
    const MatrixXd chance = noise(moved, Eigen::indexing::all);
    return {slope.dot(inverse * slope),
            chance.cwiseProduct(inverse.lazyProduct(chance)).sum() / static_cast<double>(chance.cols())};
  }

  [[nodiscard]] VectorXd step(const std::vector<Index>& moved) const {
    const MatrixXd normal = curvature(moved, moved);
    for (double damping = 0;; damping = 2 * damping + 1) {
      VectorXd change =
          -solve_linear(normal + damping * MatrixXd::Identity(normal.rows(), normal.rows()), gradient(moved));
      if (!(change.cwiseAbs().maxCoeff() > tuning::kLongestStep)) return change;
    }
  }
};

class Matching {
 public:
  Matching(PositionJob& job, const Model& start, const MatchOptions& options)
      : job_(job),
        options_(options),
        crossings_(job.crossings),
        ladder_(job, start),
        amounts_(VectorXd::Zero(ladder_.size())),
        free_(ladder_.size()),
        runs_(job, ladder_.at(amounts_), job.random(PositionJob::kStarts)),
        errors_(padded_errors(crossings_)),
        progress_(options.name, kProgressSteps) {
    std::iota(free_.begin(), free_.end(), 0);
  }

  Model run() {
    const bool shaped = job_.options.memory == MemoryKind::kStateDependent && BathCells::fit(job_.data.space);
    if (crossings_.partitions().by_windows()) scan();
    // Far from the data, short runs show the way.
    const double constant_share = tuning::kConstantShare + (shaped ? 0 : tuning::kShapedShare / 2);
    for (int round = 0; round < tuning::kConstantRounds; ++round) {
      measure(constant_share * (2 * round + 1) / std::pow(tuning::kConstantRounds, 2), true);
      move(round < 2 * tuning::kConstantRounds / 3 ? 1 : tuning::kLateStep);
    }
    // The noise of U shifts each window's ringing, which would pass for state dependence. So windows must show a clear
    // miss.
    const bool explained =
        crossings_.partitions().by_windows() && residual_.norm() < tuning::kWindowMiss * std::sqrt(residual_.size());
    if (shaped && !explained) find_state_dependence();
    for (int round = 0; round < tuning::kPolishRounds; ++round) {
      measure(tuning::kPolishShare / tuning::kPolishRounds, false);
      // Stale slopes serve to remove a miss, but not to trade it against the prior.
      ladder_.centres = amounts_;
      ladder_.widths = ladder_.widths.cwiseMin(tuning::kProbe / 2);
      move(2.0 / (3 + round));
    }
    return ladder_.at(amounts_);
  }

 private:
  // A window may ring between its frames. The loss then has a valley for each period that fits them, and descent would
  // stay in the first. So the speeds and the friction are scanned.
  void scan() {
    const auto m = std::ssize(job_.data.space);
    const auto entries = static_cast<Index>(ladder_.at(amounts_).exponentials.size());
    const auto amounts_of = [&](Index trial) {
      VectorXd amounts = VectorXd::Zero(amounts_.size());
      const Index speed = trial % tuning::kScanSpeeds - tuning::kScanSpeeds / 2;
      amounts.head(m).setConstant(tuning::kScanSpeed * static_cast<double>(speed));
      const Index friction = trial / tuning::kScanSpeeds;
      amounts.segment(m, entries).setConstant(1 - static_cast<double>(friction));
      return amounts;
    };
    const std::vector<double> losses =
        job_.checkpoint.remember(options_.name + ": scan", tuning::kScanSpeeds * tuning::kScanFrictions, [&] {
          std::vector<double> found(tuning::kScanSpeeds * tuning::kScanFrictions);
          parallel_for(found.size(), [&](Index trial) {
            const VectorXd amounts = amounts_of(trial);
            const Model model = ladder_.at(amounts);
            const double frames = frames_for(model, tuning::kScanShare / static_cast<double>(found.size()), false);
            const VectorXd values =
                crossings_.values(runs_.run(model.dynamics(), frames, job_.random(PositionJob::kScan).bits()));
            // The logarithm makes the noise that of the best trial, which is still far from the data.
            found[trial] = std::log((values - crossings_.observed).cwiseQuotient(errors_).squaredNorm()) *
                               std::sqrt(values.size()) +
                           std::pow(amounts[0] / tuning::kScanPrior, 2);
          });
          return found;
        });
    amounts_ = amounts_of(std::ranges::min_element(losses) - losses.begin());
    ladder_.centres.head(m) = amounts_.head(m);
  }

  void find_state_dependence() {
    ladder_.add_shapes(train_shapes(job_, ladder_.at(amounts_).space), local_step_sizes(job_));
    amounts_.conservativeResizeLike(VectorXd::Zero(ladder_.size()));
    for (int round = 0; round < tuning::kShapedRounds; ++round) {
      if (round == tuning::kPatientRounds && std::ssize(free_) == ladder_.constants()) return;
      measure(tuning::kShapedShare / tuning::kShapedRounds, true);
      while (free_best_pattern()) {
      }
      move(round < tuning::kShapedRounds / 2 ? tuning::kEarlyStep : tuning::kLateStep);
    }
  }

  // Returns whether one gains clearly more than it would from noise.
  bool free_best_pattern() {
    const Quadratic loss = quadratic();
    const Eigen::Array2d so_far = loss.gains(free_);
    std::vector<Index> best;
    double most = tuning::kLeastGain * static_cast<double>(crossings_.size());
    for (Index first = ladder_.constants(); first < ladder_.size(); first += ladder_.shapes()) {
      if (std::ranges::count(free_, first) > 0) continue;
      std::vector<Index> more = free_;
      for (Index shape = 0; shape < ladder_.shapes(); ++shape) more.push_back(first + shape);
      const Eigen::Array2d gain = loss.gains(more) - so_far;
      if (gain[0] <= std::max(most, tuning::kSignificance * gain[1])) continue;
      most = gain[0];
      best = std::move(more);
    }
    if (best.empty()) return false;
    free_ = std::move(best);
    return true;
  }

  [[nodiscard]] MatrixXd measure_slopes(double frames, Random random) const {
    const Index count = amounts_.size();
    const std::size_t pairs = std::bit_ceil(std::max<std::size_t>(count, kPointsAtOnce));
    const VectorXd probe = VectorXd::NullaryExpr(count, [&](Index k) {
      return std::min(tuning::kProbe, ladder_.widths[k] / 2) * (random.below(2) == 0 ? 1 : -1);
    });
    // Runs 2k and 2k + 1 are mirror images and share their random numbers, which cancels all terms of second order.
    const auto sign = [](std::size_t run, std::size_t parameter) {
      return (std::popcount(run / 2 & parameter) + run) % 2 == 0 ? 1.0 : -1.0;
    };
    const std::uint64_t seed = random.bits();
    const double time_step = ladder_.at(amounts_).time_step;
    std::vector<Crossings::Sums> sums(2 * pairs);
    parallel_for(sums.size() / kPointsAtOnce, [&](std::size_t group) {
      std::vector<Dynamics> models;
      for (std::size_t run = group * kPointsAtOnce; models.size() < kPointsAtOnce; ++run) {
        models.push_back(
            ladder_.at(amounts_ + VectorXd::NullaryExpr(count, [&](Index k) { return sign(run, k) * probe[k]; }))
                .dynamics());
        models.back().time_step = time_step;
      }
      std::ranges::move(
          runs_.side_by_side(models, frames / static_cast<double>(sums.size()), Random(seed, group).bits()),
          &sums[group * kPointsAtOnce]);
    });
    MatrixXd slopes(crossings_.size(), count);
    for (Index k = 0; k < count; ++k) {
      Crossings::Sums sides[2] = {Crossings::Sums::Zero(3, crossings_.size()),
                                  Crossings::Sums::Zero(3, crossings_.size())};
      for (std::size_t run = 0; run < sums.size(); ++run) sides[sign(run, k) > 0 ? 1 : 0] += sums[run];
      slopes.col(k) = (crossings_.values(sides[1]) - crossings_.values(sides[0])) / (2 * probe[k]);
    }
    return slopes;
  }

  [[nodiscard]] double frames_for(const Model& model, double share, bool shared_noise) const {
    const double seconds = tuning::kSecondsPerCv * static_cast<double>(model.space.size());
    return share * options_.share * job_.options.effort *
           std::min(runs_.affordable(model, seconds, shared_noise), tuning::kMostDataLengths * crossings_.frames);
  }

  void measure(double share, bool with_slopes) {
    const Model model = ladder_.at(amounts_);
    // The moved models depend on the state, even where the present one does not.
    const double frames = frames_for(ladder_.at(amounts_.array() + 1e-9), (1 - tuning::kUnmovedShare) * share, true);
    Random random(job_.random(PositionJob::kMatching).bits(), ++rounds_);
    const Index columns = with_slopes ? 1 + amounts_.size() : 1;
    const std::vector<double> stored =
        job_.checkpoint.remember(fmt::format("{}: round {}", options_.name, rounds_), crossings_.size() * columns, [&] {
          MatrixXd found(crossings_.size(), columns);
          found.col(0) = crossings_.values(
              runs_.run(model.dynamics(), frames_for(model, with_slopes ? tuning::kUnmovedShare * share : share, false),
                        random.bits()));
          if (with_slopes) found.rightCols(columns - 1) = measure_slopes(frames, random);
          return std::vector(found.data(), found.data() + found.size());
        });
    const auto found = MatrixXd::Map(stored.data(), crossings_.size(), columns);
    residual_ = (found.col(0) - crossings_.observed).cwiseQuotient(errors_);
    if (with_slopes) {
      slopes_.conservativeResizeLike(MatrixXd::Zero(crossings_.size(), columns - 1));
      slope_frames_.conservativeResizeLike(VectorXd::Zero(columns - 1));
      // Slopes of earlier rounds fade, the faster the further the model has moved since.
      slope_frames_ *= tuning::kSlopeMemory / (1 + moved_ * moved_);
      const VectorXd fresh = frames / (slope_frames_.array() + frames);
      slopes_ += (errors_.cwiseInverse().asDiagonal() * found.rightCols(columns - 1) - slopes_) * fresh.asDiagonal();
      slope_frames_.array() += frames;
    }
    progress_.advance(static_cast<std::size_t>(kProgressSteps * share));
  }

  [[nodiscard]] Quadratic quadratic() const {
    // What the model cannot reproduce is an error of its own, and evens out the weights; their sum stays.
    const Eigen::ArrayXd misses = residual_.cwiseProduct(errors_).array().abs();
    const double usual_miss = std::sqrt(std::numbers::pi / 2) * misses.mean();
    const Eigen::ArrayXd spread = (errors_.array().square() + usual_miss * usual_miss).sqrt();
    const Eigen::ArrayXd huber = (tuning::kOutlier / (misses / spread).max(tuning::kOutlier)).sqrt();
    const double scale = std::sqrt(errors_.array().square().inverse().sum() / spread.square().inverse().sum());
    const VectorXd weights = scale * importance_of(crossings_) * huber * errors_.array() / spread;
    const MatrixXd slopes = weights.asDiagonal() * slopes_;
    const MatrixXd deviations = weights.cwiseQuotient(errors_).asDiagonal() * crossings_.deviations;
    const VectorXd precision = ladder_.widths.array().square().inverse();
    Quadratic loss{
        precision.asDiagonal(),
        slopes.transpose() * weights.cwiseProduct(residual_) + precision.cwiseProduct(amounts_ - ladder_.centres),
        slopes.transpose().lazyProduct(deviations)};
    const autodiff::ConstMatrixView view(slopes.data(), slopes.rows(), slopes.cols());
    autodiff::add_product_of_transpose({loss.curvature.data(), slopes.cols(), slopes.cols()}, view, view);
    return loss;
  }

  // Shorter steps average the noise of the runs.
  void move(double share) {
    const VectorXd change = share * quadratic().step(free_);
    amounts_(free_) += change;
    moved_ = change.cwiseAbs().maxCoeff();
  }

  PositionJob& job_;
  const MatchOptions& options_;
  const Crossings& crossings_;
  Ladder ladder_;
  VectorXd amounts_;
  std::vector<Index> free_;  // the parameters that may move
  CrossingRuns runs_;
  VectorXd errors_;
  Progress progress_;
  VectorXd residual_;      // in errors
  MatrixXd slopes_;        // of the residual
  VectorXd slope_frames_;  // what each column rests on
  double moved_ = 0;
  std::uint64_t rounds_ = 0;
};

}  // namespace

Model match_crossings(PositionJob& job, const Model& start, const MatchOptions& options) {
  return Matching(job, start, options).run();
}

}  // namespace sdgle
