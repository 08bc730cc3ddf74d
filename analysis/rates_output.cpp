#include <fmt/core.h>

#include "analysis/rates.hpp"
#include "analysis/report/table.hpp"
#include "analysis/report/text.hpp"

namespace sdgle {
namespace {

Json estimate_json(const Estimate& estimate) {
  Json json;
  json["value"] = estimate.value;
  json["low"] = estimate.low;
  json["high"] = estimate.high;
  return json;
}

std::string interval_scope(const Rates& rates) {
  if (rates.source != "model") return "Intervals are 95 %.";
  if (rates.refits == 0) return "Intervals are 95 %, of the simulation's noise alone; --refit adds that of the fit.";
  return fmt::format("Intervals are 95 %, and cover the uncertainty of the fit by {} refits.", rates.refits);
}

}  // namespace

std::string estimate_text(const Estimate& estimate) {
  return fmt::format("{} ({} to {})", rounded(estimate.value), rounded(estimate.low), rounded(estimate.high));
}

Json kinetics_json(const Kinetics& kinetics, std::span<const State> states) {
  Json json;
  for (std::size_t i = 0; i < states.size(); ++i) {
    Json state;
    state["name"] = states[i].name;
    state["population"] = estimate_json(kinetics.states[i].population);
    state["inside"] = kinetics.states[i].inside;
    state["entries"] = kinetics.states[i].entries;
    json["states"].push_back(state);
  }
  json["transitions"] = Json::list();
  for (const PairKinetics& pair : kinetics.pairs) {
    Json transition;
    transition["from"] = states[pair.from].name;
    transition["to"] = states[pair.to].name;
    transition["count"] = pair.transitions;
    transition["rate"] = estimate_json(pair.rate);
    transition["mean_first_passage_time"] = estimate_json(pair.first_passage);
    transition["transition_path_time"] = estimate_json(pair.path_time);
    json["transitions"].push_back(transition);
  }
  return json;
}

Json to_json(const Rates& rates) {
  Json json = kinetics_json(rates.kinetics, rates.states);
  json["source"] = rates.source;
  json["time"] = rates.kinetics.duration;
  json["dt"] = rates.dt;
  json["time_unit"] = rates.time_unit;
  json["precision"] = rates.precision;
  json["refits"] = rates.refits;
  json["warnings"] = rates.warnings;
  return json;
}

std::string to_text(const Rates& rates) {
  const std::string& unit = rates.time_unit;
  Table pairs{.header = {"from", "to", "count", with_unit("rate", unit.empty() ? "" : "1/" + unit),
                         with_unit("mean first-passage time", unit), with_unit("transition-path time", unit)}};
  for (const PairKinetics& pair : rates.kinetics.pairs) {
    pairs.rows.push_back({rates.states[pair.from].name, rates.states[pair.to].name,
                          static_cast<double>(pair.transitions), estimate_text(pair.rate),
                          estimate_text(pair.first_passage), estimate_text(pair.path_time)});
  }
  Table states{.header = {"state", "population", "inside", "entries"}};
  for (std::size_t i = 0; i < rates.states.size(); ++i) {
    const StateKinetics& state = rates.kinetics.states[i];
    states.rows.push_back(
        {rates.states[i].name, estimate_text(state.population), state.inside, static_cast<double>(state.entries)});
  }
  return fmt::format("{}\n{}\nFrom {} {} of {}, with a frame every {:.4g}.\n{}\n", to_text(pairs), to_text(states),
                     rounded(rates.kinetics.duration), unit.empty() ? "time units" : printable(unit),
                     rates.source == "model" ? "simulation" : "trajectories", rates.dt, interval_scope(rates));
}

}  // namespace sdgle
