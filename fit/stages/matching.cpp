// The slopes of the crossings are differences between models that are each moved along all parameters at once, with the
// signs of a Hadamard matrix, so that every frame serves every slope.
#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <numeric>

#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"
#include "fit/minimiser.hpp"
#include "fit/parameters/ladder.hpp"
#include "fit/stages/stages.hpp"
#include "fit/statistics/model_crossings.hpp"
#include "fit/tuning.hpp"
#include "simulation/driving/replay.hpp"
#include "simulation/integrator/bath_cells.hpp"

namespace sdgle {
namespace {

using Eigen::ArrayXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

using Indices = std::vector<Index>;

Indices range_of(Index first, Index end) {
  Indices indices(end - first);
  std::iota(indices.begin(), indices.end(), first);
  return indices;
}

class Matching {
 public:
  Matching(const FitContext& fit, const PositionView& view, const Model& start)
      : fit_(fit),
        view_(view),
        crossings_(view.crossings),
        ladder_(fit.data, crossings_.interval, start),
        random_(fit.random(FitContext::kMatching)),
        runs_(fit.protocol(), crossings_, ladder_.dynamics_at(VectorXd::Zero(ladder_.size())), Random(random_.bits())),
        errors_(crossings_.size()),
        importance_(crossings_.size()) {
    for (Index k = 0; k < crossings_.size(); ++k) {
      const Crossings::Statistic& statistic = crossings_.statistics()[k];
      errors_[k] = std::hypot(crossings_.errors[k], tuning::kErrorFloors[statistic.kind]);
      const bool of_basins = statistic.partition == crossings_.partitions().of_basins();
      importance_[k] = tuning::kWeights[statistic.kind] * (of_basins ? tuning::kBasinWeight : 1);
    }
  }

  Model run(const std::string& name) {
    const bool windows = crossings_.partitions().by_windows();
    // Towards a stop, and in driven runs, U is only roughly known, and its error would pass for state dependence.
    const bool may_vary = fit_.options.memory == MemoryKind::kStateDependent && BathCells::fit(fit_.data.space) &&
                          fit_.stop == nullptr && !fit_.data.driven();
    VectorXd start = windows || is_pulled(fit_.data) ? scan(name) : VectorXd::Zero(ladder_.size());
    if (may_vary) ladder_.add_shapes(shapes_of(fit_, view_));
    start.conservativeResizeLike(VectorXd::Zero(ladder_.size()));

    // A few parameters have sharp slopes, and come most of the way.
    Indices few = range_of(0, ladder_.constants());
    if (may_vary && !windows) std::ranges::copy(ladder_.by_step_size(), std::back_inserter(few));
    Minimum found = minimum_from({start}, few, name, may_vary && !windows);
    // The noise of U shifts each window's ringing, which would pass for state dependence. So windows must show a clear
    // miss.
    const auto explained = [&] {
      return std::sqrt((found.misses.array() / errors_).square().mean()) < tuning::kWindowMiss;
    };
    if (may_vary && found.misses.size() > 0 && !(windows && explained()))
      found = minimum_from(found, range_of(0, ladder_.size()), name + " with state dependence", false);
    Model model = ladder_.at(found.x);
    if (found.misses.size() == 0) return model;
    model.uncertainty.frictions = ladder_.changes_of_friction(found.x, found.replicates, model.uncertainty.points);
    // The kernel is the sum of its entries, and the mass goes as one over the square of the speeds.
    const auto m = std::ssize(model.space);
    Eigen::MatrixXd by_factors(crossings_.size(), 2);
    by_factors << found.jacobian.middleCols(m, ladder_.entries()).rowwise().sum(),
        -found.jacobian.leftCols(m).rowwise().sum();
    model.uncertainty.friction = friction_error(fit_.data, crossings_, model, by_factors);
    return model;
  }

 private:
  [[nodiscard]] double affordable(const VectorXd& amounts, double seconds) const {
    return std::sqrt(fit_.options.effort) * runs_.affordable(ladder_.dynamics_at(amounts), seconds);
  }

  [[nodiscard]] VectorXd misses(const VectorXd& amounts, double frames, std::uint64_t seed) const {
    return crossings_.values(runs_.run(ladder_.dynamics_at(amounts), frames, seed)) - crossings_.observed;
  }

  // What the model cannot reproduce is an error of its own, and evens out the weights; their sum stays. Beyond a few
  // errors a miss counts linearly, as in Huber's loss.
  [[nodiscard]] VectorXd weights(const VectorXd& missed) const {
    const double usual_miss = std::sqrt(std::numbers::pi / 2) * missed.cwiseAbs().mean();
    const ArrayXd spread = (errors_.square() + usual_miss * usual_miss).sqrt();
    const ArrayXd huber = (tuning::kOutlier / (missed.array().abs() / spread).max(tuning::kOutlier)).sqrt();
    return std::sqrt(errors_.square().inverse().sum() / spread.square().inverse().sum()) * importance_ * huber / spread;
  }

  [[nodiscard]] MatrixXd slopes(const VectorXd& amounts, const Indices& varied, Random random) const {
    const auto count = std::ssize(varied);
    const std::size_t pairs = std::bit_ceil(std::max<std::size_t>(count, kPointsAtOnce));
    const VectorXd probe = VectorXd::NullaryExpr(count, [&](Index k) {
      return std::min(tuning::kProbe, ladder_.widths[varied[k]] / 2) * (random.below(2) == 0 ? 1 : -1);
    });
    // Runs 2k and 2k + 1 are mirror images and share their random numbers, which cancels all terms of second order.
    const auto sign = [](std::size_t run, std::size_t parameter) {
      return (std::popcount(run / 2 & parameter) + run) % 2 == 0 ? 1.0 : -1.0;
    };
    const double share = count > ladder_.constants() + ladder_.patterns() ? 1 : tuning::kFewSlopesShare;
    const double frames =
        share * std::min(tuning::kSlopeLengths * crossings_.frames * std::max(1.0, fit_.options.effort),
                         affordable(amounts, tuning::kRoundShare * tuning::kRunSeconds));
    const std::uint64_t seed = random.bits();
    const double time_step = ladder_.dynamics_at(amounts).time_step;
    std::vector<Crossings::Sums> sums(2 * pairs);
    parallel_for(sums.size() / kPointsAtOnce, [&](std::size_t group) {
      std::vector<Dynamics> models;
      for (std::size_t run = group * kPointsAtOnce; models.size() < kPointsAtOnce; ++run) {
        VectorXd moved = amounts;
        for (Index k = 0; k < count; ++k) moved[varied[k]] += sign(run, k) * probe[k];
        models.emplace_back(ladder_.dynamics_at(moved)).time_step = time_step;
      }
      const double of_each = frames / static_cast<double>(sums.size());
      std::ranges::move(runs_.side_by_side(models, of_each, Random(seed, group).bits()), &sums[group * kPointsAtOnce]);
    });
    MatrixXd found = MatrixXd::Zero(crossings_.size(), amounts.size());
    for (Index k = 0; k < count; ++k) {
      std::vector<Crossings::Sums> sides(2, Crossings::Sums::Zero(3, crossings_.size()));
      for (std::size_t run = 0; run < sums.size(); ++run) sides[sign(run, k) > 0 ? 1 : 0] += sums[run];
      found.col(varied[k]) = (crossings_.values(sides[1]) - crossings_.values(sides[0])) / (2 * probe[k]);
    }
    return found;
  }

  // A `rough` one is only the start of the next.
  Minimum minimum_from(const Minimum& start, const Indices& varied, const std::string& name, bool rough) {
    const int rounds = rough ? tuning::kMatchingRounds / 3 : tuning::kMatchingRounds;
    const double enough =
        tuning::kEnoughLengths * std::max(1.0, fit_.options.effort) * (rough ? tuning::kRoughEffort : 1);
    LeastSquares problem{
        .name = name,
        .misses = [&](const VectorXd& x, double lengths,
                      std::uint64_t seed) { return misses(x, lengths * crossings_.frames, seed); },
        .slopes = [&](const VectorXd& x, std::uint64_t seed) { return slopes(x, varied, Random(seed)); },
        .weights = [&](const VectorXd& missed) { return weights(missed); },
        .scatter = crossings_.deviations,
        .centres = ladder_.centres,
        .widths = ladder_.widths,
        .least_gain = tuning::kNegligibleMiss * static_cast<double>(crossings_.size()),
        .longest_run =
            std::min(enough, affordable(start.x, tuning::kRoundShare * tuning::kRunSeconds) / crossings_.frames),
        .rounds = rounds,
        .most_slopes = rounds};
    const Indices by_step_size = ladder_.by_step_size();
    if (!by_step_size.empty()) problem.optional.push_back(by_step_size);
    for (Index first = ladder_.constants(); first < ladder_.size(); first += ladder_.shapes()) {
      std::erase_if(problem.optional.emplace_back(range_of(first, first + ladder_.shapes())),
                    [&](Index k) { return std::ranges::count(by_step_size, k) > 0; });
    }
    return minimise(problem, start, fit_.checkpoint, Random(random_.bits()));
  }

  // A window may ring between its frames. The loss then has a valley for each period that fits them, and descent would
  // stay in the first. So the speeds and the friction are scanned.
  VectorXd scan(const std::string& name) {
    constexpr Index kTrials = tuning::kScanSpeeds * tuning::kScanFrictions;
    const auto m = std::ssize(fit_.data.space);
    const auto amounts_of = [&](Index trial) {
      VectorXd amounts = VectorXd::Zero(ladder_.size());
      const Index speed = trial % tuning::kScanSpeeds - tuning::kScanSpeeds / 2;
      amounts.head(m).setConstant(tuning::kScanSpeed * static_cast<double>(speed));
      const Index friction = trial / tuning::kScanSpeeds;
      amounts.segment(m, ladder_.entries()).setConstant(1 - static_cast<double>(friction));
      return amounts;
    };
    const std::uint64_t seed = random_.bits();
    const std::vector<double> losses = fit_.checkpoint.remember(name + ": scan", kTrials, [&] {
      std::vector<double> found(kTrials, HUGE_VAL);
      parallel_for(kTrials, [&](Index trial) {
        const VectorXd amounts = amounts_of(trial);
        const double frames = std::min(crossings_.frames, affordable(amounts, 2 * tuning::kRunSeconds / kTrials));
        try {
          // The logarithm makes the noise that of the best trial, which is still far from the data.
          const double square = (misses(amounts, frames, seed).array() / errors_).square().sum();
          found[trial] = std::log(square) * std::sqrt(errors_.size()) + std::pow(amounts[0] / tuning::kScanPrior, 2);
        } catch (const UnstableRun&) {
          found[trial] = HUGE_VAL;
        }
      });
      return found;
    });
    VectorXd best = amounts_of(std::ranges::min_element(losses) - losses.begin());
    ladder_.centres.head(m) = best.head(m);
    return best;
  }

  const FitContext& fit_;
  const PositionView& view_;
  const Crossings& crossings_;
  LadderFamily ladder_;
  Random random_;
  ModelCrossings runs_;
  ArrayXd errors_;  // with their floors
  ArrayXd importance_;
};

}  // namespace

Model match_crossings(const FitContext& fit, const PositionView& view, const Model& start, const std::string& name) {
  return Matching(fit, view, start).run(name);
}

}  // namespace sdgle
