// Models of runs that were stopped on arrival.
#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "analysis/rates/methods.hpp"

namespace sdgle {

std::vector<bool> beyond_the_stop(const Rates& rates, const Model& model) {
  std::vector<bool> beyond(rates.states.size());
  if (model.stop_at.empty()) return beyond;
  for (const Region& stop : parse_region(model.space, model.stop_at).regions) {
    const auto reaches = [&](const Region& region) { return overlap(model.space, region, stop); };
    for (std::size_t state = 0; state < beyond.size(); ++state)
      beyond[state] = beyond[state] || std::ranges::any_of(rates.states[state].regions, reaches);
  }
  return beyond;
}

void forget_the_way_back(Rates& rates, const Model& model) {
  if (model.stop_at.empty()) return;
  constexpr Estimate kUnknown{NAN, 0, HUGE_VAL};
  const std::vector<bool> beyond = beyond_the_stop(rates, model);
  for (std::size_t index = 0; index < rates.parts.size(); ++index) {
    PairKinetics& pair = rates.kinetics.pairs[index];
    // A relaxation would take in the way back.
    pair.relaxation_rate = pair.rate;
    pair.recrossing = false;
    if (!beyond[pair.from]) continue;
    pair = {pair.from, pair.to, 0, kUnknown, kUnknown, kUnknown, kUnknown};
    rates.parts[index] = {};
  }
  for (StateKinetics& state : rates.kinetics.states) state = {state.entries, NAN, {NAN, 0, 1}};
  rates.warnings.push_back(fmt::format(
      "the runs were stopped at {}, so the way back from there is unknown, and so are the populations", model.stop_at));
}

}  // namespace sdgle
