#include <algorithm>
#include <cmath>
#include <utility>

#include <fmt/format.h>

#include "analysis/fit_summary.hpp"
#include "analysis/rates/methods.hpp"
#include "analysis/report/table.hpp"
#include "analysis/report/text.hpp"
#include "analysis/states/network.hpp"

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
  if (rates.refits == 0 && !rates.parts.empty() && !std::isnan(rates.parts[0].friction)) {
    return std::isnan(rates.parts[0].barrier)
               ? "Intervals are 95 %, of the sampling and the friction. They leave out the error of the free energy: "
                 "each kT on a barrier is a factor of 2.7."
               : "Intervals are 95 %, and cover the sampling and the data's noise in the free energy and the friction.";
  }
  if (rates.refits == 0) {
    return "Intervals are 95 %, and leave the fit out, as this model keeps no uncertainty: fit it again, or use "
           "--refit.";
  }
  return fmt::format("Intervals are 95 %, and cover the uncertainty of the fit by {} refits.", rates.refits);
}

bool is_guess(const Rates& rates, std::size_t pair) { return pair < rates.guesses.size() && rates.guesses[pair]; }

Table parts_table(const Rates& rates) {
  Table table{.name = "interval_parts",
              .caption = "What each source adds to a rate's interval. They add in quadrature.",
              .header = {"from", "to", "sampling", "fit", "of it, the barrier", "and the friction"}};
  for (std::size_t i = 0; i < rates.parts.size(); ++i) {
    const PairKinetics& pair = rates.kinetics.pairs[i];
    table.rows.push_back({rates.states[pair.from].name, rates.states[pair.to].name, width_text(rates.parts[i].sampling),
                          width_text(rates.parts[i].fit), width_text(rates.parts[i].barrier),
                          width_text(rates.parts[i].friction)});
    if (rates.refits > 0) table.rows.back().emplace_back(width_text(rates.parts[i].refits));
  }
  if (rates.refits > 0) table.header.emplace_back("refits");
  return table;
}

}  // namespace

std::string estimate_text(const Estimate& estimate) {
  if (estimate.value == 0 && std::isfinite(estimate.high)) return "< " + rounded(estimate.high);
  if (std::isnan(estimate.value) && estimate.low > 0) return "> " + rounded(estimate.low);
  return fmt::format("{} ({} to {})", rounded(estimate.value), rounded(estimate.low), rounded(estimate.high));
}

namespace {

Json kinetics_with_parts(const Kinetics& kinetics, std::span<const State> states, const Rates& rates) {
  const std::vector<IntervalParts>& parts = rates.parts;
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
    transition["relaxation_rate"] = estimate_json(pair.relaxation_rate);
    transition["recrossing"] = pair.recrossing;
    transition["mean_first_passage_time"] = estimate_json(pair.first_passage);
    transition["transition_path_time"] = estimate_json(pair.path_time);
    if (const auto index = static_cast<std::size_t>(&pair - kinetics.pairs.data()); index < parts.size()) {
      transition["rate_interval"]["sampling"] = parts[index].sampling;
      transition["rate_interval"]["fit"] = parts[index].fit;
      transition["rate_interval"]["barrier"] = parts[index].barrier;
      transition["rate_interval"]["friction"] = parts[index].friction;
      transition["rate_interval"]["refits"] = parts[index].refits;
      transition["guess"] = is_guess(rates, index);
    }
    json["transitions"].push_back(transition);
  }
  return json;
}

}  // namespace

Json kinetics_json(const Kinetics& kinetics, std::span<const State> states) {
  return kinetics_with_parts(kinetics, states, {});
}

Json to_json(const Rates& rates) {
  Json json = kinetics_with_parts(rates.kinetics, rates.states, rates);
  json["found_states"] = rates.found_states;
  json["source"] = rates.source;
  json["method"] = rates.method == RateMethod::kRare ? "rare" : "direct";
  json["method_reason"] = rates.method_reason;
  json["force"] = rates.force;
  json["time"] = rates.kinetics.duration;
  json["dt"] = rates.dt;
  json["time_unit"] = rates.time_unit;
  json["precision"] = rates.precision;
  json["refits"] = rates.refits;
  json["verdict"] = rates.verdict ? Json(verdict_word(*rates.verdict)) : Json();
  json["limits"] = rate_limits(rates);
  json["warnings"] = rates.warnings;
  return json;
}

std::string rate_heading(const Rates& rates) {
  std::string text;
  if (rates.verdict)
    text = fmt::format("verdict: {} ({})\n", verdict_word(*rates.verdict), verdict_sentence(*rates.verdict));
  for (const PairKinetics& pair : rates.kinetics.pairs) {
    if (!pair.recrossing) continue;
    text += fmt::format("The relaxation rate from '{}' to '{}' is {}; the count, {}, is mostly recrossing.\n",
                        printable(rates.states[pair.from].name), printable(rates.states[pair.to].name),
                        estimate_text(pair.relaxation_rate), rounded(pair.rate.value));
  }
  return text;
}

std::vector<Table> rate_tables(const Rates& rates) {
  const std::string& unit = rates.time_unit;
  const std::string per_time = unit.empty() ? "" : "1/" + unit;
  Table pairs{.header = {"from", "to", rates.method == RateMethod::kRare ? "paths" : "count",
                         with_unit("rate", per_time), with_unit("relaxation rate", per_time),
                         with_unit("mean first-passage time", unit), with_unit("transition-path time", unit)}};
  for (const PairKinetics& pair : rates.kinetics.pairs) {
    const std::string mark = is_guess(rates, pairs.rows.size()) ? "a guess: " : "";
    pairs.rows.push_back({rates.states[pair.from].name, rates.states[pair.to].name,
                          static_cast<double>(pair.transitions), mark + estimate_text(pair.rate),
                          mark + estimate_text(pair.relaxation_rate), estimate_text(pair.first_passage),
                          estimate_text(pair.path_time)});
  }
  if (std::ranges::any_of(rates.kinetics.pairs, &PairKinetics::recrossing)) {
    constexpr std::size_t kRate = 3;
    pairs.header[kRate] = std::exchange(pairs.header[kRate + 1], with_unit("counted rate", per_time));
    for (std::vector<Cell>& row : pairs.rows) std::swap(row[kRate], row[kRate + 1]);
  }
  Table states{.header = {"state", "population", "inside", "entries"}};
  for (std::size_t i = 0; i < rates.states.size(); ++i) {
    const StateKinetics& state = rates.kinetics.states[i];
    states.rows.push_back(
        {rates.states[i].name, estimate_text(state.population), state.inside, static_cast<double>(state.entries)});
  }
  std::vector<Table> tables{pairs, states};
  if (std::ranges::any_of(rates.parts, [](const IntervalParts& parts) { return !std::isnan(parts.fit); })) {
    tables.push_back(parts_table(rates));
  }
  return tables;
}

std::string rate_notes(const Rates& rates) {
  const char* origin = rates.method == RateMethod::kRare ? "paths sampled from the barriers"
                       : rates.source == "model"         ? "simulation"
                                                         : "trajectories";
  std::string notes = fmt::format(
      "From {} {} of {}{}, with a frame every {:.4g}.\n{}{}\n", rounded(rates.kinetics.duration),
      rates.time_unit.empty() ? "time units" : printable(rates.time_unit), origin,
      rates.force.empty() ? "" : " under a force of " + point_text(rates.force), rates.dt,
      rates.method_reason.empty() ? "" : fmt::format("That method was chosen as {}.\n", printable(rates.method_reason)),
      interval_scope(rates));
  if (!rates.found_states.empty()) notes += fmt::format("The states are {}\n", as_state_options(rates.found_states));
  for (const std::string& limit : rate_limits(rates)) notes += limit + "\n";
  return notes;
}

std::string to_text(const Rates& rates) {
  std::string text = rate_heading(rates);
  if (!text.empty()) text += "\n";
  for (const Table& table : rate_tables(rates)) text += to_text(table) + "\n";
  return text + rate_notes(rates);
}

}  // namespace sdgle
