#include "fit/stages/refinement.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/progress.hpp"
#include "fit/stages/own_runs.hpp"

namespace sdgle {
namespace {

// The distance, then the run's origins at each anchor, then its errors.
std::vector<double> measure_own_run(const FitJob& job, const Model& model, const Responses& data, int round) {
  const Correlations simulated = simulated_correlations(job, model, round);
  const Eigen::MatrixXd errors = response_errors({simulated, model, data.points}, model.memory);
  const double apart = (errors - response_errors(data, model.memory)).cwiseProduct(data.weights).norm();
  std::vector<double> values{apart / std::sqrt(data.anchors())};
  values.insert(values.end(), simulated.origins.begin(), simulated.origins.end());
  values.insert(values.end(), errors.data(), errors.data() + errors.size());
  return values;
}

}  // namespace

// What no memory can mend would pile up in the target round after round, so the result is the last model that was
// about the nearest to the data.
Refined refine(FitJob& job, Model model, const Responses& data, const Eigen::ArrayXd& origins, const std::string& name,
               const Retrain& retrain) {
  // For constant memory, freezing q is exact.
  const int usual_rounds = job.options.memory == MemoryKind::kConstant ? 0 : 6;
  const int rounds = job.options.refinements >= 0 ? job.options.refinements : usual_rounds;
  const Eigen::Index points = data.points.size();
  Eigen::MatrixXd sum = Eigen::MatrixXd::Zero(data.measured.rows(), data.measured.cols());
  Eigen::ArrayXd counts = Eigen::ArrayXd::Zero(origins.size());
  Refined best{model.memory};
  double least_distance = HUGE_VAL;
  for (int round = 0; rounds > 0; ++round) {
    const std::string stage = fmt::format("{}: refinement {}", name, round + 1);
    const std::vector<double> stored = job.checkpoint.remember(
        stage + ", run", 1 + counts.size() + sum.size(), [&] { return measure_own_run(job, model, data, round); });
    const double distance = stored[0];
    note(fmt::format("{}: after {} of {} refinements its run is {:.4f} from the data", name, round, rounds, distance));
    least_distance = std::min(least_distance, distance);
    if (distance <= Refined::kAsGood * least_distance) {
      best = {model.memory, round == 0 ? distance : best.first_distance, distance};
    }
    if (round == rounds) break;
    const double* visits = &stored[1];
    const Eigen::Map<const Eigen::MatrixXd> errors(visits + counts.size(), sum.rows(), sum.cols());
    // Earlier rounds came from a worse model, and fade.
    const double kept = round / (round + 1.0);
    sum *= kept;
    counts *= kept;
    auto target = std::make_shared<Responses>(data);
    for (Eigen::Index anchor = 0; anchor < counts.size(); ++anchor) {
      counts[anchor] += visits[anchor];
      sum.middleRows(anchor * points, points) += visits[anchor] * errors.middleRows(anchor * points, points);
      // An anchor that the model seldom visited keeps most of its own target.
      const double few = 1 + std::min(0.02 * origins[anchor], 2.0 * static_cast<double>(job.plan.lags));
      target->measured.middleRows(anchor * points, points) +=
          sum.middleRows(anchor * points, points) / (counts[anchor] + few);
    }
    model.memory = retrain(stage, target, model.memory);
  }
  return best;
}

}  // namespace sdgle
