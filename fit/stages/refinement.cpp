#include "fit/stages/refinement.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/progress.hpp"
#include "fit/statistics/model_correlations.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

// The distance, then the run's origins at each anchor, then its errors, and those in χ's rows.
std::vector<double> measure_own_run(const FitContext& fit, const VelocityView& view, const Model& model,
                                    const Responses& data, const MomentumHistory* history, int round) {
  const Dynamics dynamics = model.dynamics();
  const double frames = correlation_frames(fit.protocol(), view, dynamics, fit.options.effort);
  const std::uint64_t seed = Random(fit.random(FitContext::kRefinement).bits(), round).bits();
  const Correlations simulated = model_correlations(fit.protocol(), view, dynamics, frames, seed);
  const Eigen::MatrixXd errors = response_errors({simulated, model, data.points}, model.memory);
  const double apart = (errors - response_errors(data, model.memory)).cwiseProduct(data.weights).norm();
  std::vector<double> values{apart / std::sqrt(data.anchors())};
  values.insert(values.end(), simulated.origins.begin(), simulated.origins.end());
  values.insert(values.end(), errors.data(), errors.data() + errors.size());
  if (history == nullptr) return values;
  const Eigen::MatrixXd further =
      feature_errors({simulated, model, data, *history, history->early.points}, model.memory);
  values.insert(values.end(), further.data(), further.data() + further.size());
  return values;
}

// The mean of a table of errors over the rounds, each anchor's rows by its own visits.
class MeanErrors {
 public:
  MeanErrors(Eigen::Index rows, Eigen::Index columns, Eigen::Index anchors)
      : sum_(Eigen::MatrixXd::Zero(rows, columns)), counts_(Eigen::ArrayXd::Zero(anchors)) {}

  [[nodiscard]] Eigen::Index size() const { return sum_.size(); }

  // Earlier rounds came from a worse model, and fade. An anchor with fewer visits than `few` stays near 0.
  Eigen::MatrixXd after(int round, const double* visits, const double* values, const Eigen::ArrayXd& few) {
    const Eigen::Map<const Eigen::MatrixXd> errors(values, sum_.rows(), sum_.cols());
    const Eigen::Index points = sum_.rows() / counts_.size();
    const double kept = round / (round + 1.0);
    sum_ *= kept;
    counts_ *= kept;
    Eigen::MatrixXd mean(sum_.rows(), sum_.cols());
    for (Eigen::Index anchor = 0; anchor < counts_.size(); ++anchor) {
      counts_[anchor] += visits[anchor];
      sum_.middleRows(anchor * points, points) += visits[anchor] * errors.middleRows(anchor * points, points);
      mean.middleRows(anchor * points, points) =
          sum_.middleRows(anchor * points, points) / (counts_[anchor] + few[anchor]);
    }
    return mean;
  }

 private:
  Eigen::MatrixXd sum_;
  Eigen::ArrayXd counts_;
};

}  // namespace

// What no memory can mend would pile up in the target round after round, so the result is the last model that was
// about the nearest to the data.
Refined refine(const FitContext& fit, const VelocityView& view, Model model, const Responses& data,
               const Eigen::ArrayXd& origins, const std::string& name, const Retrain& retrain,
               const MomentumHistory* history) {
  // For constant memory, freezing q is exact.
  const int usual_rounds = fit.options.memory == MemoryKind::kConstant ? 0 : tuning::kRefinements;
  const int rounds = fit.options.refinements >= 0 ? fit.options.refinements : usual_rounds;
  const Eigen::Index anchors = origins.size();
  const Eigen::ArrayXd few = 1 + (tuning::kFewVisits * origins).min(2.0 * static_cast<double>(view.plan.lags));
  MeanErrors momenta(data.measured.rows(), data.measured.cols(), anchors);
  MeanErrors features(history == nullptr ? 0 : history->correlations.rows(),
                      history == nullptr ? 0 : 4 * data.variables * static_cast<Eigen::Index>(model.memory.blocks()),
                      anchors);
  Refined best{model.memory};
  double least_distance = HUGE_VAL;
  for (int round = 0; rounds > 0; ++round) {
    const std::string stage = fmt::format("{}: refinement {}", name, round + 1);
    const std::vector<double> stored =
        fit.checkpoint.remember(stage + ", run", 1 + anchors + momenta.size() + features.size(),
                                [&] { return measure_own_run(fit, view, model, data, history, round); });
    const double distance = stored[0];
    note(fmt::format("{}: after {} of {} refinements its run is {:.4f} from the data", name, round, rounds, distance));
    least_distance = std::min(least_distance, distance);
    if (distance <= Refined::kAsGood * least_distance) {
      best = {model.memory, round == 0 ? distance : best.first_distance, distance};
    }
    if (round == rounds) break;
    const double* visits = &stored[1];
    auto target = std::make_shared<Responses>(data);
    target->measured += momenta.after(round, visits, visits + anchors, few);
    target->feature_allowance = features.after(round, visits, visits + anchors + momenta.size(), few);
    model.memory = retrain(stage, target, model.memory);
  }
  return best;
}

}  // namespace sdgle
