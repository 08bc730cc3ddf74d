#include <algorithm>
#include <cmath>
#include <numeric>

#include <fmt/format.h>

#include "analysis/rates/methods.hpp"
#include "analysis/report/text.hpp"
#include "simulation/ensemble.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kFramesBetweenChecks = 2048;
constexpr double kTrialShare = 0.05;  // of a quick count, after which its length is foreseen

// Of the relaxation rates that stand in for a count; 0 if there are none.
double precision_of_relaxation(const Kinetics& kinetics) {
  double worst = 0;
  for (const PairKinetics& pair : kinetics.pairs) {
    if (pair.recrossing && is_main_route(kinetics, pair))
      worst = std::max(worst, relative_half_width(pair.relaxation_rate));
  }
  return worst;
}

}  // namespace

Rates counted_rates(std::span<const Tally> blocks, std::span<const State> states, double dt) {
  Rates rates{.states = {states.begin(), states.end()}, .kinetics = estimate_kinetics(blocks), .dt = dt};
  for (std::size_t i = 0; i < states.size(); ++i) {
    const StateKinetics& state = rates.kinetics.states[i];
    if (state.inside == 0) {
      rates.warnings.push_back(fmt::format("the state '{}' was never visited: check where it lies", states[i].name));
    } else if (state.entries < 10) {
      rates.warnings.push_back(
          fmt::format("the state '{}' was entered only {} time(s), too rarely for its population and rates to be known",
                      states[i].name, state.entries));
    }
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

Rates rates_by_counting(const Dynamics& dynamics, std::span<const State> states, const RateOptions& options,
                        bool gives_way) {
  RateBudget budget("simulating", options, options.seconds);
  Ensemble ensemble(
      dynamics, {.replicas = options.replicas, .every = options.every, .seed = options.seed, .force = options.drive});
  std::vector<TransitionCounter> counters(options.replicas,
                                          TransitionCounter(dynamics.space, states, ensemble.every()));
  std::vector<Tally> tallies(options.replicas, Tally(states.size()));
  const double frame_time = ensemble.every() * static_cast<double>(options.replicas);
  const double most_frames = options.time > 0 ? std::ceil(options.time / frame_time) : HUGE_VAL;
  const double quick_frames =
      quick_steps(dynamics) /
      static_cast<double>(options.replicas * steps_per_frame(ensemble.every(), dynamics.time_step));
  std::string too_slow;
  for (double frames = 0; too_slow.empty();) {
    const double piece = std::min<double>(kFramesBetweenChecks, most_frames - frames);
    ensemble.advance(static_cast<std::size_t>(piece),
                     [&](std::size_t replica, std::size_t /*first_frame*/, const Segment& frames_of_replica) {
                       counters[replica].add(frames_of_replica, tallies[replica]);
                     });
    frames += piece;
    const Kinetics kinetics = estimate_kinetics(tallies);
    const double precision = precision_of(kinetics);
    // Those come slowly, so they are waited for no longer than a quick count takes.
    double relaxation = frames < quick_frames ? precision_of_relaxation(kinetics) : 0;
    if (options.relaxation_precision > 0) relaxation *= options.precision / options.relaxation_precision;
    if (budget.spent(std::max(precision, relaxation), frames * frame_time) || frames >= most_frames) break;
    if (!gives_way || frames < kTrialShare * quick_frames ||
        frames * std::pow(precision / options.precision, 2) < quick_frames)
      continue;
    const auto rarest = std::ranges::min_element(kinetics.states, {}, &StateKinetics::entries);
    too_slow = fmt::format("counting would be slow: a trial run of {} entered '{}' {} time(s)",
                           rounded(kinetics.duration), states[rarest - kinetics.states.begin()].name, rarest->entries);
  }
  Rates rates = counted_rates(tallies, states, ensemble.every());
  rates.method_reason = too_slow;
  return rates;
}

}  // namespace sdgle
