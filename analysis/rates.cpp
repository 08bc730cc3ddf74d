#include "analysis/rates.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "analysis/extrapolation.hpp"
#include "analysis/rates/methods.hpp"
#include "analysis/report/text.hpp"
#include "core/error.hpp"
#include "simulation/ensemble.hpp"

namespace sdgle {
namespace {

void check_rate_states(const Space& space, std::span<const State> states) {
  if (states.size() < 2)
    fail<UsageError>("rates need at least two states, each given as --state NAME:CV=LOW..HIGH or NAME:CENTRE:RADIUS");
  check_states(space, states);
}

Rates completed(Rates rates, std::string source) {
  rates.source = std::move(source);
  rates.precision = precision_of(rates.kinetics);
  for (const PairKinetics& pair : rates.kinetics.pairs) {
    rates.parts.push_back({.sampling = std::log(pair.rate.high / pair.rate.low) / 2});
  }
  const auto unresolved = std::ranges::find_if(
      rates.kinetics.pairs, [&](const PairKinetics& pair) { return pair.path_time.value < 3 * rates.dt; });
  if (unresolved != rates.kinetics.pairs.end()) {
    rates.warnings.push_back(
        fmt::format("transitions from '{}' to '{}' take under three frames, so their time is overestimated and short "
                    "visits may be missed",
                    rates.states[unresolved->from].name, rates.states[unresolved->to].name));
  }
  for (const PairKinetics& pair : rates.kinetics.pairs) {
    if (!pair.recrossing || pair.from > pair.to) continue;
    rates.warnings.push_back(fmt::format(
        "the count between '{}' and '{}' is mostly recrossing: runs soon return to where they came from, and the "
        "populations relax {} times more slowly than it says. Use the relaxation rate",
        rates.states[pair.from].name, rates.states[pair.to].name,
        rounded(pair.rate.value / pair.relaxation_rate.value)));
  }
  return rates;
}

DataBehindRates data_behind(const Rates& rates, const Model& model) {
  DataBehindRates data{.source = model.source, .coarse_frames = model.nominal_mass ? model.resolution() : 0};
  for (const SupportCell& cell : model.support) data.time += cell.time;
  for (const PairKinetics& pair : rates.kinetics.pairs)
    data.least_known.push_back(least_known_place(model, rates.states[pair.from], rates.states[pair.to]));
  return data;
}

// A relaxation rate is as uncertain as its count, and no better known than the lasting transitions in the data tell.
void add_uncertainty_of_the_fit(Rates& rates, const Model& model) {
  const std::vector<PairKinetics> sampled = rates.kinetics.pairs;
  add_own_uncertainty(rates, model);
  for (std::size_t index = 0; index < sampled.size(); ++index) {
    IntervalParts& parts = rates.parts[index];
    if (std::isnan(parts.fit)) continue;
    Estimate& relaxation = rates.kinetics.pairs[index].relaxation_rate = sampled[index].relaxation_rate;
    parts.relaxation = parts.fit;
    if (sampled[index].recrossing && model.source == FreeEnergySource::kPlain && rates.data.time > 0) {
      const double seen =
          relaxation.value * rates.kinetics.states[sampled[index].from].population.value * rates.data.time;
      parts.relaxation = std::max(parts.fit, 2 / std::sqrt(std::max(seen, 1.0)));
    }
    relaxation = widened(relaxation, parts.relaxation);
  }
}

Rates by_chosen_method(const Dynamics& dynamics, std::span<const State> states, const RateOptions& options) {
  const std::string obstacle = obstacle_to_shooting(dynamics.space, options);
  if (options.method == RateMethod::kRare) {
    if (!obstacle.empty()) fail<UsageError>("--method rare cannot be used: {}", obstacle);
    std::optional<Rates> rates = rates_by_shooting(dynamics, states, options);
    if (!rates)
      fail("too few paths ended within {:g} seconds: raise --time-limit, or give larger states", options.seconds);
    return *rates;
  }
  const bool may_switch = options.method == RateMethod::kAuto && options.time == 0;
  const auto start = std::chrono::steady_clock::now();
  Rates counted = rates_by_counting(dynamics, states, options, may_switch && obstacle.empty());
  if (may_switch && !obstacle.empty() && precision_of(counted.kinetics) > options.precision) {
    counted.warnings.push_back("transition paths could not be sampled instead of counted, as " + obstacle);
  }
  if (counted.method_reason.empty()) return counted;

  note(counted.method_reason + ", so transition paths are sampled instead");
  RateOptions rest = options;
  const std::chrono::duration<double> used = std::chrono::steady_clock::now() - start;
  if (options.seconds > 0) rest.seconds = std::max(1e-3, options.seconds - used.count());
  std::optional<Rates> sampled = rates_by_shooting(dynamics, states, rest);
  if (!sampled) {
    counted.method_reason = "too few sampled paths ended in time";
    return counted;
  }
  sampled->method_reason = counted.method_reason;
  return *sampled;
}

}  // namespace

Rates rates_of(const Trajectories& data, std::span<const State> states) {
  check_rate_states(data.space, states);
  if (data.biased())
    fail<UsageError>("transitions under a bias are not those of the system: fit a model, and ask for its rates");
  return completed(counted_rates(count_transitions(data, states).blocks, states, data.dt), "trajectories");
}

Rates rates_of(const Dynamics& dynamics, std::span<const State> states, const RateOptions& options) {
  check_rate_states(dynamics.space, states);
  check_simulation(dynamics, {.replicas = options.replicas, .every = options.every});
  Rates rates = completed(by_chosen_method(with_force(dynamics, options.force), states, options), "model");
  rates.force = options.force;
  const bool bounds_alone =
      rates.method == RateMethod::kRare &&
      std::ranges::any_of(rates.kinetics.states, [](const StateKinetics& state) { return state.entries == 0; });
  if (rates.precision > options.precision && !bounds_alone) {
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
  rates.verdict = model.summary.verdict;
  rates.data = data_behind(rates, model);
  add_uncertainty_of_the_fit(rates, model);
  rates.nominal_mass = model.nominal_mass;
  for (const std::string& doubt : model.warnings) rates.warnings.push_back("when the model was fitted: " + doubt);
  mark_guesses(rates, model);
  forget_the_way_back(rates, model);
  if (!options.force.empty() || options.drive) {
    const std::string beyond = extrapolation_under(model, options.force, options.drive, options.seed);
    if (!beyond.empty()) rates.warnings.push_back(beyond);
  }
  return rates;
}

}  // namespace sdgle
