#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "fit/judge.hpp"
#include "fit/stages/stages.hpp"
#include "fit/tuning.hpp"
#include "fit/warnings.hpp"

namespace sdgle {
namespace {

void describe_slowest(const Crossings& crossings, Model& model) {
  FitSummary& summary = model.summary;
  summary.slowest_time = crossings.slowest_frames * crossings.interval;
  for (const std::size_t basin : crossings.isolated) {
    keep_warning(model, fmt::format("no crossing was seen between the basins at {} and {}, so their weights and the "
                                    "rates between them are unknown: run longer, or sample with restraints (sdgle run)",
                                    crossings.partitions().basin_text(0), crossings.partitions().basin_text(basin)));
  }
  if (!crossings.isolated.empty()) return;
  summary.slowest_seen = std::max(1.0, crossings.slowest_seen);
  if (summary.slowest_seen >= tuning::kSeenEnough) return;
  keep_warning(model, fmt::format("the slowest process takes about {:.3g}, and the data saw it only about {:.0f} "
                                  "time(s): its rate and the weights of its states may be far off",
                                  summary.slowest_time, summary.slowest_seen));
}

void warn_of_lasting_memory(const Crossings& crossings, Model& model) {
  const Exponentials& exponentials = model.exponentials;
  const std::size_t m = model.space.size();
  const double longest = static_cast<double>(crossings.most_lag) * crossings.interval;
  for (std::size_t cv = 0; cv < m; ++cv) {
    double all = 0;
    double lasting = 0;
    for (std::size_t e = 0; e < exponentials.size(); ++e) {
      const double friction = std::pow(exponentials.couplings[e * m + cv], 2) / exponentials.rates[e];
      all += friction;
      lasting += exponentials.rates[e] * longest < 1 ? friction : 0;
    }
    if (!(lasting > all / 2)) continue;
    return keep_warning(
        model,
        fmt::format("the memory of {} outlasts the data: most of its friction takes longer than {:.3g}, the longest "
                    "lag that the data can show, so the friction and the slowest rates are extrapolations",
                    model.space[cv].name, longest));
  }
}

}  // namespace

void conclude(const FitContext& fit, const Crossings& crossings, Model& model) {
  if (fit.protocol().at_equilibrium()) describe_slowest(crossings, model);
  warn_of_lasting_memory(crossings, model);
  // Matching has its own slopes.
  if (!model.nominal_mass) model.uncertainty.friction = friction_error(fit, crossings, model);
  const Judgement judgement = judge(fit.protocol(), crossings, model.dynamics());
  model.summary.verdict = judgement.verdict;
  model.summary.distance = judgement.distance;
  model.summary.noise = judgement.noise;
  if (std::isnan(judgement.distance)) {
    keep_warning(model, "the model's own run diverged: look in the data for jumps and for values far from the rest");
  } else if (judgement.verdict == Verdict::kMisses) {
    keep_warning(model, fmt::format("the model misses its data: {}. The CVs may lack a slow motion, or the runs may "
                                    "not be at equilibrium; sdgle validate shows where",
                                    judgement.miss));
  }
}

}  // namespace sdgle
