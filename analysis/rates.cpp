#include "analysis/rates.hpp"

#include <algorithm>
#include <chrono>
#include <cmath>
#include <limits>
#include <numeric>

#include "analysis/report/text.hpp"
#include "analysis/validation/doubts.hpp"
#include "core/error.hpp"
#include "core/progress.hpp"
#include "simulation/ensemble.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kFramesBetweenChecks = 2048;
constexpr std::size_t kRateProgressSteps = 1000;

void check_rate_states(const Space& space, std::span<const State> states) {
  if (states.size() < 2) fail<UsageError>("rates need at least two states, each given as --state NAME:CENTRE:RADIUS");
  check_states(space, states);
}

double relative_half_width(const Estimate& estimate) {
  return estimate.value > 0 ? (estimate.high - estimate.low) / (2 * estimate.value)
                            : std::numeric_limits<double>::infinity();
}

// A direct transition between distant states may never happen, so only the main routes are waited for.
double precision_of(const Kinetics& kinetics) {
  std::vector<std::size_t> exits(kinetics.states.size());
  for (const PairKinetics& pair : kinetics.pairs) exits[pair.from] += pair.transitions;
  double worst = 0;
  for (const PairKinetics& pair : kinetics.pairs) {
    worst = std::max(worst, relative_half_width(pair.first_passage));
    if (10 * pair.transitions >= exits[pair.from]) worst = std::max(worst, relative_half_width(pair.rate));
  }
  return worst;
}

Rates summarise_rates(std::span<const Tally> blocks, std::span<const State> states, double dt, std::string source) {
  Rates rates{.states = {states.begin(), states.end()},
              .kinetics = estimate_kinetics(blocks),
              .dt = dt,
              .source = std::move(source)};
  rates.precision = precision_of(rates.kinetics);
  for (std::size_t i = 0; i < states.size(); ++i) {
    const StateKinetics& state = rates.kinetics.states[i];
    if (state.inside == 0) {
      rates.warnings.push_back(
          fmt::format("the state '{}' was never visited: check its centre and radius", states[i].name));
    } else if (state.entries < 10) {
      rates.warnings.push_back(
          fmt::format("the state '{}' was entered only {} time(s), too rarely for its population and rates to be known",
                      states[i].name, state.entries));
    }
  }
  const auto unresolved = std::ranges::find_if(rates.kinetics.pairs,
                                               [&](const PairKinetics& pair) { return pair.path_time.value < 3 * dt; });
  if (unresolved != rates.kinetics.pairs.end()) {
    rates.warnings.push_back(
        fmt::format("transitions from '{}' to '{}' take under three frames, so their time is overestimated and short "
                    "visits may be missed",
                    states[unresolved->from].name, states[unresolved->to].name));
  }
  const Tally total = total_of(blocks);
  const double assigned = std::accumulate(total.held.begin(), total.held.end(), 0.0) / total.duration;
  if (assigned > 0 && assigned < 0.8) {
    rates.warnings.push_back(
        fmt::format("{:.0f} % of the time passes before a run first enters a state, which biases the rates: use longer "
                    "runs or larger states",
                    100 * (1 - assigned)));
  }
  return rates;
}

}  // namespace

Rates rates_of(const Trajectories& data, std::span<const State> states) {
  check_rate_states(data.space, states);
  return summarise_rates(count_transitions(data, states).blocks, states, data.dt, "trajectories");
}

Rates rates_of(const Dynamics& dynamics, std::span<const State> states, const RateOptions& options) {
  check_rate_states(dynamics.space, states);
  const auto start = std::chrono::steady_clock::now();
  Ensemble ensemble(dynamics, {.replicas = options.replicas, .every = options.every, .seed = options.seed});
  std::vector<TransitionCounter> counters(options.replicas,
                                          TransitionCounter(dynamics.space, states, ensemble.every()));
  std::vector<Tally> tallies(options.replicas, Tally(states.size()));
  const double most_frames = options.time > 0
                                 ? std::ceil(options.time / (ensemble.every() * static_cast<double>(options.replicas)))
                                 : std::numeric_limits<double>::infinity();
  Progress progress("simulating", kRateProgressSteps);
  std::size_t shown = 0;
  for (double frames = 0, done = 0; done < 1;) {
    const double piece = std::min<double>(kFramesBetweenChecks, most_frames - frames);
    ensemble.advance(static_cast<std::size_t>(piece),
                     [&](std::size_t replica, std::size_t /*first_frame*/, const Segment& frames_of_replica) {
                       counters[replica].add(frames_of_replica, tallies[replica]);
                     });
    frames += piece;
    const double seconds = std::chrono::duration<double>(std::chrono::steady_clock::now() - start).count();
    done = std::max({std::pow(options.precision / precision_of(estimate_kinetics(tallies)), 2), frames / most_frames,
                     options.seconds > 0 ? seconds / options.seconds : 0});
    const auto steps = std::max(shown, static_cast<std::size_t>(std::min(done, 1.0) * kRateProgressSteps));
    progress.advance(steps - shown);
    shown = steps;
  }
  Rates rates = summarise_rates(tallies, states, ensemble.every(), "model");
  if (rates.precision > options.precision) {
    rates.warnings.push_back(fmt::format(
        "the time limit came before the precision of {} %: the widest interval is ±{} %. Raise --time-limit or --time",
        rounded(100 * options.precision), rounded(100 * rates.precision)));
  }
  return rates;
}

Rates rates_of(const Model& model, std::span<const State> states, const RateOptions& options) {
  RateOptions own = options;
  if (own.every == 0) own.every = model.resolution();
  Rates rates = rates_of(model.dynamics(), states, own);
  if (model.nominal_mass && own.every < 0.99 * model.resolution()) {
    rates.warnings.push_back(fmt::format(
        "the model was fitted to frames {:g} apart, and what it does between them is a guess", model.resolution()));
  }
  rates.time_unit = model.time_unit;
  for (const std::string& doubt : model.warnings) rates.warnings.push_back("when the model was fitted: " + doubt);
  for (const State& state : states) {
    const auto had_data = [&](const Region& region) { return touches_support(model.space, model.support, region); };
    if (model.support.empty() || std::ranges::any_of(state.regions, had_data)) continue;
    rates.warnings.push_back(
        fmt::format("the state '{}' lies where the model had no data, so its rates are guesses", state.name));
  }
  return rates;
}

}  // namespace sdgle
