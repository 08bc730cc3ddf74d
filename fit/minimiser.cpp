#include "fit/minimiser.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include <fmt/format.h>

#include "autodiff/product.hpp"
#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "core/progress.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;
using Indices = std::vector<Index>;

// The loss around the present parameters, if the misses were linear in them.
struct Quadratic {
  MatrixXd curvature;
  VectorXd gradient;
  MatrixXd chance;  // the gradients that the data's noise alone would give, a column each

  // What moving these parameters gains, and what it would gain from that noise.
  [[nodiscard]] Eigen::Array2d gains(const Indices& moved) const {
    const MatrixXd inverse = inverse_of(curvature(moved, moved));
    const VectorXd slope = gradient(moved);
    const MatrixXd noise = chance(moved, Eigen::indexing::all);
    return {slope.dot(inverse * slope),
            noise.cwiseProduct(inverse.lazyProduct(noise)).sum() / static_cast<double>(noise.cols())};
  }

  // Damped until no parameter moves by more than the radius.
  [[nodiscard]] VectorXd step(const Indices& moved, double radius) const {
    MatrixXd normal = curvature(moved, moved);
    VectorXd change = VectorXd::Zero(gradient.size());
    for (double damping = 1e-4 * normal.diagonal().mean();; damping *= 1.5) {
      change(moved) = -solve_linear(normal, gradient(moved));
      if (!(change.cwiseAbs().maxCoeff() > radius)) return change;
      normal.diagonal().array() += damping;
    }
  }

  [[nodiscard]] double gain_of(const VectorXd& change) const { return -change.dot(2 * gradient + curvature * change); }
};

class Minimiser {
 public:
  Minimiser(const LeastSquares& problem, const Minimum& start, Checkpoint& checkpoint, Random random)
      : problem_(problem),
        checkpoint_(checkpoint),
        random_(random),
        closed_(problem.optional),
        radius_(problem.radius),
        at_(start) {
    at_.jacobian.conservativeResizeLike(MatrixXd::Zero(problem.scatter.rows(), start.x.size()));
    at_.slope_weights.conservativeResizeLike(Eigen::ArrayXd::Zero(start.x.size()));
    std::erase_if(closed_, [&](const Indices& group) { return start.x(group) != problem.centres(group); });
    for (Index k = 0; k < start.x.size(); ++k) {
      if (std::ranges::none_of(closed_, [&](const Indices& group) { return std::ranges::count(group, k) > 0; }))
        free_.push_back(k);
    }
  }

  Minimum run() {
    Progress progress(problem_.name, problem_.rounds);
    const double longest = problem_.longest_run;
    if (at_.misses.size() == 0) {
      at_.lengths = longest * tuning::kShortestShare;
      const std::optional<MatrixXd> first = misses_at(at_.x, at_.lengths);
      if (!first) return at_;
      at_.misses = *first;
    }
    for (int round = 0; round < problem_.rounds; ++round, progress.advance()) {
      if (slopes_taken_ < problem_.most_slopes) renew_slopes();
      const Quadratic loss = quadratic();
      while (open_best_group(loss)) {
      }
      const VectorXd step = loss.step(free_, radius_);
      const double noise = std::max({loss.gains(free_)[1], problem_.least_gain, 1e-12});
      const double gain = loss.gain_of(step) / noise;
      if (gain < tuning::kLeastGain && at_.lengths >= longest) {
        // No run checks the last step, so it is a short one.
        move(loss.step(free_, std::min(radius_, problem_.radius / 4)));
        break;
      }
      // A short run is enough to follow a large gain.
      try_step(step, gain, std::clamp(tuning::kLengthsTimesGain / gain, longest * tuning::kShortestShare, longest));
    }
    at_.replicates = replicates();
    return at_;
  }

 private:
  // Empty if the run diverged.
  template <typename Run>
  std::optional<MatrixXd> remembered(Index columns, const Run& run) {
    const std::uint64_t seed = random_.bits();
    const Index rows = problem_.scatter.rows();
    const std::vector<double> stored =
        checkpoint_.remember(fmt::format("{}: run {}", problem_.name, ++runs_), rows * columns, [&] {
          try {
            const MatrixXd found = run(seed);
            return std::vector(found.data(), found.data() + found.size());
          } catch (const UnstableRun&) {
            return std::vector<double>(rows * columns, NAN);
          }
        });
    const MatrixXd found = MatrixXd::Map(stored.data(), rows, columns);
    return found.allFinite() ? std::optional(found) : std::nullopt;
  }

  std::optional<MatrixXd> misses_at(const VectorXd& x, double lengths) {
    return remembered(1, [&](std::uint64_t seed) { return problem_.misses(x, lengths, seed); });
  }

  // Earlier slopes still count, the less the further the parameters have moved since.
  void renew_slopes() {
    const auto fresh = remembered(at_.x.size(), [&](std::uint64_t seed) { return problem_.slopes(at_.x, seed); });
    ++slopes_taken_;
    if (!fresh) return;
    at_.slope_weights /= 1 + tuning::kSlopeFading * (at_.x - slopes_at_).cwiseAbs2().maxCoeff();
    for (Index k = 0; k < at_.x.size(); ++k) {
      if (!fresh->col(k).isZero(0))
        at_.jacobian.col(k) += (fresh->col(k) - at_.jacobian.col(k)) / ++at_.slope_weights[k];
    }
    slopes_at_ = at_.x;
  }

  [[nodiscard]] Quadratic quadratic() const {
    const VectorXd weights = problem_.weights(at_.misses);
    const MatrixXd slopes = weights.asDiagonal() * at_.jacobian;
    const VectorXd precision = problem_.widths.array().square().inverse();
    Quadratic loss{
        precision.asDiagonal(),
        slopes.transpose() * weights.cwiseProduct(at_.misses) + precision.cwiseProduct(at_.x - problem_.centres),
        slopes.transpose().lazyProduct(MatrixXd(weights.asDiagonal() * problem_.scatter))};
    const autodiff::ConstMatrixView view(slopes.data(), slopes.rows(), slopes.cols());
    autodiff::add_product_of_transpose({loss.curvature.data(), slopes.cols(), slopes.cols()}, view, view);
    return loss;
  }

  // Returns whether there was one.
  bool open_best_group(const Quadratic& loss) {
    const Eigen::Array2d so_far = loss.gains(free_);
    auto best = closed_.end();
    double most = problem_.least_gain;
    const double with_runs = 1 + 3 / at_.lengths;  // the slowest statistics get a third of a run
    const VectorXd weights = problem_.weights(at_.misses);
    const double by_noise = with_runs * (weights.asDiagonal() * problem_.scatter).colwise().squaredNorm().mean();
    const double left = weights.cwiseProduct(at_.misses).squaredNorm() - so_far[0];
    // While the free parameters are about to remove most of the miss, any others would seem to help. If they have not
    // done so in two steps, they never will.
    if (slopes_taken_ <= 2 && left < so_far[0] / 2) return false;
    // What they leave is real if it is far beyond the noise, and that lowers the bar.
    const double bar = tuning::kChance * with_runs * std::min(1.0, 2 * by_noise / left);
    for (auto group = closed_.begin(); group != closed_.end(); ++group) {
      Indices more = free_;
      more.insert(more.end(), group->begin(), group->end());
      const Eigen::Array2d gain = loss.gains(more) - so_far;
      if (gain[0] <= std::max(most, bar * gain[1])) continue;
      most = gain[0];
      best = group;
    }
    if (best == closed_.end()) return false;
    free_.insert(free_.end(), best->begin(), best->end());
    closed_.erase(best);
    return true;
  }

  // The loss of a run of so many lengths over the present one, where both are as their noise most favours the run.
  [[nodiscard]] double loss_ratio(const VectorXd& x, const VectorXd& misses, double lengths) const {
    const VectorXd weights = problem_.weights(at_.misses);
    const MatrixXd scatter = weights.asDiagonal() * problem_.scatter / std::sqrt(problem_.scatter.cols());
    const auto loss = [&](const VectorXd& at, const VectorXd& missed, double size) {
      return weights.cwiseProduct(missed).squaredNorm() - scatter.squaredNorm() / size +
             (at - problem_.centres).cwiseQuotient(problem_.widths).squaredNorm();
    };
    const double error =
        2 * (scatter.transpose() * weights.cwiseProduct(misses)).norm() * std::sqrt(1 / lengths + 1 / at_.lengths);
    return loss(x, misses, lengths) / (std::max(0.0, loss(at_.x, at_.misses, at_.lengths)) + error);
  }

  void move(const VectorXd& step) {
    at_.x += step;
    at_.misses += at_.jacobian * step;
  }

  // `gain` is over that from the data's noise.
  void try_step(const VectorXd& step, double gain, double lengths) {
    const std::optional<MatrixXd> found = misses_at(at_.x + step, lengths);
    const double ratio = found ? loss_ratio(at_.x + step, *found, lengths) : HUGE_VAL;
    radius_ = ratio > tuning::kClearlyWorse ? radius_ / 2 : std::min(1.5 * radius_, problem_.radius);
    // Rare events scatter more than the data shows, so the present loss may be a lucky one. It bars only one step.
    rejected_ = !found || (ratio > tuning::kClearlyWorse && !rejected_);
    if (rejected_) return;
    // The earlier runs still tell of the new place, as far as the slopes carry them there.
    move(step);
    at_.lengths =
        lengths + 1 / (1 / at_.lengths + tuning::kUndoneShare * gain + tuning::kBend * step.cwiseAbs2().maxCoeff());
    at_.misses += lengths / at_.lengths * (*found - at_.misses);
  }

  [[nodiscard]] MatrixXd replicates() {
    const Quadratic loss = quadratic();
    const MatrixXd pulls =
        loss.chance + MatrixXd::NullaryExpr(loss.chance.rows(), loss.chance.cols(),
                                            [&](Index k, Index) { return random_.normal() / problem_.widths[k]; });
    MatrixXd changes = MatrixXd::Zero(pulls.rows(), pulls.cols());
    changes(free_, Eigen::indexing::all) =
        inverse_of(loss.curvature(free_, free_)).lazyProduct(MatrixXd(pulls(free_, Eigen::indexing::all)));
    return changes;
  }

  const LeastSquares& problem_;
  Checkpoint& checkpoint_;
  Random random_;
  Indices free_;
  std::vector<Indices> closed_;
  double radius_;
  Minimum at_;
  VectorXd slopes_at_ = at_.x;
  int slopes_taken_ = 0;
  bool rejected_ = false;
  int runs_ = 0;
};

}  // namespace

Minimum minimise(const LeastSquares& problem, const Minimum& start, Checkpoint& checkpoint, Random random) {
  return Minimiser(problem, start, checkpoint, random).run();
}

}  // namespace sdgle
