#include "fit/stages/verdict.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "core/error.hpp"
#include "core/progress.hpp"
#include "fit/stages/crossing_runs.hpp"
#include "fit/stages/friction_error.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/durations.hpp"
#include "simulation/measure/transitions.hpp"

namespace sdgle {
namespace {

using Eigen::Index;

std::string basin_text(const Crossings& crossings, std::size_t basin) {
  return fmt::format("({:.3g})", fmt::join(crossings.partitions().basins()[basin].centre, ", "));
}

// Returns whether every basin is joined to another.
bool warn_of_isolated_basins(const PositionJob& job, Model& model) {
  std::vector<State> basins;
  for (const Region& core : job.crossings.partitions().basins())
    basins.push_back({std::to_string(basins.size()), {core}});
  const std::size_t count = basins.size();
  const Tally total = total_of(count_transitions(job.data, basins).blocks);
  bool joined = true;
  for (std::size_t basin = 1; basin < count; ++basin) {
    if (total.passages[basin] + total.passages[basin * count] > 0) continue;
    joined = false;
    keep_warning(model, fmt::format("no crossing was seen between the basins at {} and {}, so their weights and the "
                                    "rates between them are unknown: run longer, or sample with restraints (sdgle run)",
                                    basin_text(job.crossings, 0), basin_text(job.crossings, basin)));
  }
  return joined;
}

void describe_slowest(const PositionJob& job, Model& model) {
  FitSummary& summary = model.summary;
  summary.slowest_time = job.crossings.slowest_frames * job.crossings.interval;
  if (!warn_of_isolated_basins(job, model)) return;
  summary.slowest_seen = std::max(1.0, job.crossings.slowest_seen);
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

// The rate between two basins that is furthest from the data's, if that is neither close nor chance.
std::string missed_rate(const Crossings& crossings, const Misses& misses) {
  std::string text;
  double worst = tuning::kCloseRate;
  for (Index k = 0; k < crossings.size(); ++k) {
    const Crossings::Statistic& statistic = crossings.statistics()[k];
    if (statistic.kind != Crossings::kRate || statistic.partition != crossings.partitions().of_basins()) continue;
    if (std::abs(misses.values[k]) <= std::max(worst, (1 + tuning::kChance) * misses.noise * crossings.errors[k]))
      continue;
    worst = std::abs(misses.values[k]);
    text = fmt::format("its rate between the basins at {} and {} is {:.2g} times the data's",
                       basin_text(crossings, statistic.from), basin_text(crossings, statistic.to),
                       std::exp(misses.values[k]));
  }
  return text;
}

}  // namespace

void keep_warning(Model& model, std::string message) {
  warn(message);
  model.warnings.push_back(std::move(message));
}

void require_correlated_frames(const Crossings& crossings, Model& model) {
  std::vector<std::string> independent;
  for (std::size_t cv = 0; cv < model.space.size(); ++cv) {
    bool correlated = false;
    for (Index k = 0; k < crossings.size(); ++k) {
      if (crossings.statistics()[k].partition != cv || crossings.statistics()[k].lag != 1) continue;
      correlated = correlated || std::abs(crossings.observed[k]) >
                                     std::max(tuning::kIndependent, (1 + tuning::kChance) * crossings.errors[k]);
    }
    if (!correlated) independent.push_back(model.space[cv].name);
  }
  if (independent.empty()) return;
  const std::string cause =
      fmt::format("the frames of {} are already independent of each other", fmt::join(independent, ", "));
  if (crossings.partitions().by_windows()) {
    return keep_warning(model, cause +
                                   " in every window, so the friction is only an upper bound and the rates are "
                                   "guesses: write frames more often");
  }
  if (independent.size() == model.space.size()) {
    fail("{}, so they hold a free energy but no kinetics: write frames more often than every {:g}", cause,
         crossings.interval);
  }
  keep_warning(model, cause + ", so the friction there is only an upper bound");
}

void judge(PositionJob& job, Model& model) {
  const bool at_equilibrium = job.provenance.at_equilibrium();
  const Crossings& crossings = job.crossings;
  const std::optional<Misses> run = own_misses(job, "the finished model's run", model, PositionJob::kCheck);
  if (at_equilibrium) describe_slowest(job, model);
  warn_of_lasting_memory(crossings, model);
  if (!run) {
    model.summary.verdict = Verdict::kMisses;
    model.summary.distance = model.summary.noise = NAN;
    return keep_warning(model,
                        "the model's own run diverged: look in the data for jumps and for values far from the rest");
  }
  const Misses& misses = *run;
  if (model.source != FreeEnergySource::kPlain) model.uncertainty.friction = friction_error(job, model);
  const Eigen::ArrayXd thresholds = Eigen::ArrayXd::NullaryExpr(
      crossings.size(), [&](Index k) { return crossings.statistics()[k].kind == Crossings::kThreshold ? 1.0 : 0.0; });
  const auto rms = [&](const Eigen::VectorXd& values) {
    return std::sqrt((thresholds * values.array().square()).sum() / std::max(1.0, thresholds.sum()));
  };
  FitSummary& summary = model.summary;
  summary.distance = rms(misses.values);
  summary.noise = misses.noise * rms(crossings.errors);

  // A few windows that change their state can rule the noise, so there the usual statistic has its say too.
  const Eigen::VectorXd in_errors = misses.values.cwiseQuotient(misses.noise * crossings.errors).cwiseAbs();
  const bool usually_off = crossings.partitions().by_windows() &&
                           quantile_of({in_errors.begin(), in_errors.end()}, 0.68) > tuning::kUsualMiss;
  const bool measurable = summary.distance > tuning::kChance * summary.noise || usually_off;
  std::string miss = missed_rate(crossings, misses);
  if (measurable && summary.distance > tuning::kCloseDistance) {
    miss = fmt::format("its crossings are {:.0f} % off, where the data's noise is {:.0f} %", 100 * summary.distance,
                       100 * summary.noise);
  }
  const bool too_short = thresholds.sum() == 0 || summary.noise > tuning::kCloseDistance ||
                         (at_equilibrium && summary.slowest_seen < tuning::kSeenEnough);
  summary.verdict = !miss.empty() ? Verdict::kMisses
                    : too_short   ? Verdict::kUndecided
                    : measurable  ? Verdict::kClose
                                  : Verdict::kWithinNoise;
  if (!miss.empty()) {
    keep_warning(model, fmt::format("the model misses its data: {}. The CVs may lack a slow motion, or the runs may "
                                    "not be at equilibrium; sdgle validate shows where",
                                    miss));
  }
}

}  // namespace sdgle
