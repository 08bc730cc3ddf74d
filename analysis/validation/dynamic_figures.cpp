// The figures of motion: correlations, dwell times, transitions.
#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "analysis/rates.hpp"
#include "analysis/report/text.hpp"
#include "analysis/validation/figures.hpp"
#include "simulation/measure/durations.hpp"

namespace sdgle {
namespace {

// One row of panels: the diagonal entries, and for two CVs their cross-correlation too.
template <typename Pick>
void add_correlation_row(Figure& figure, const Validation& validation, const std::string& place,
                         std::string_view symbol, const Pick& pick) {
  const Space& space = validation.plan.centring.space;
  const std::size_t m = space.size();
  for (std::size_t shown = 0; shown < (m == 2 ? 3 : m); ++shown) {
    const std::size_t i = shown < m ? shown : 0;
    const std::size_t j = shown < m ? shown : 1;
    std::string title = m == 1 ? "" : i == j ? space[i].name : fmt::format("{}, {}", space[i].name, space[j].name);
    if (!place.empty()) title = m == 1 ? place : fmt::format("{} at {}", title, place);
    Panel panel{.title = title, .x_label = time_label(validation), .y_label = fmt::format("{}(t)", symbol)};
    for (const Source& source : sources_of(validation)) {
      const TimeCorrelation& correlation = pick(*source.measured);
      if (correlation.origins == 0) continue;
      const std::span<const double> values = correlation.entry(i, j);
      panel.series.push_back({.label = source.name,
                              .x = evenly_spaced(values.size(), correlation.dt),
                              .y = {values.begin(), values.end()},
                              .colour = source.colour});
    }
    figure.panels.push_back(std::move(panel));
  }
}

Section correlation_section(const Validation& validation, std::string title, const std::string& name,
                            std::string_view symbol, std::string_view meaning, TimeCorrelation Measurements::*overall,
                            std::vector<TimeCorrelation> Measurements::*conditional) {
  Figure all{name, fmt::format("{}, over all frames.", meaning)};
  add_correlation_row(
      all, validation, "", symbol, [&](const Measurements& measured) -> auto& { return measured.*overall; });
  Figure local{"conditional_" + name, "The same, over the time origins that lie near each point."};
  for (std::size_t c = 0; c < validation.plan.conditions.size(); ++c) {
    add_correlation_row(
        local, validation, condition_label(validation, c),
        symbol, [&](const Measurements& measured) -> auto& { return (measured.*conditional)[c]; });
  }
  return {std::move(title), {std::move(all), std::move(local)}};
}

// Bins are whole numbers of frames, or some would hold one more possible duration than their neighbours.
template <typename Durations>
Panel duration_panel(const Validation& validation, const std::string& title, const Durations& durations) {
  const std::vector<double> seen = durations(validation.reference);
  const double frame = validation.reference.dt;
  const double longest = std::max(quantile_of(seen, 0.98), 4 * frame);
  const double wanted = std::clamp(std::sqrt(static_cast<double>(seen.size())), 6.0, 40.0);
  const double width = frame * std::ceil(longest / wanted / frame);
  const auto bins = static_cast<std::size_t>(std::ceil(longest / width));
  const Axis axis{0, 0, width * static_cast<double>(bins), bins};
  Panel panel{.title = fmt::format("{}: {} in MD", title, seen.size()),
              .x_label = time_label(validation, "duration"),
              .y_label = "probability density",
              .x_range = Range{0, axis.upper}};
  for (const Source& source : sources_of(validation)) {
    panel.series.push_back({.label = source.name,
                            .x = axis.centres(),
                            .y = duration_density(durations(*source.measured), axis.upper, bins),
                            .colour = source.colour});
  }
  return panel;
}

Table state_table(const Validation& validation) {
  Table table{"",
              "The states. A trajectory belongs to the state that it was last inside. Populations have 95 % intervals.",
              {"State", "Region"},
              {}};
  const std::vector<Source> sources = sources_of(validation);
  for (const Source& source : sources) table.header.push_back("Population, " + source.name);
  for (std::size_t i = 0; i < validation.plan.states.size(); ++i) {
    const State& state = validation.plan.states[i];
    std::string regions;
    for (const Region& region : state.regions)
      regions += (regions.empty() ? "" : " and ") + region_text(validation.plan.centring.space, region);
    std::vector<Cell> row{state.name, regions};
    for (const Source& source : sources)
      row.emplace_back(estimate_text(source.measured->kinetics.states[i].population));
    table.rows.push_back(std::move(row));
  }
  return table;
}

Table rate_comparison(const Validation& validation) {
  Table table{
      "rates",
      "Direct transitions per unit of time that belongs to the first state, with 95 % intervals, and the mean "
      "first-passage time by any route. Where the relaxation rate is far lower, the count is mostly recrossing.",
      {"From", "To", "Source", "Transitions", "Rate", "Low", "High", "Rate / MD's",
       time_label(validation, "First passage"), time_label(validation, "Transition time"), "Relaxation rate"},
      {}};
  const std::vector<State>& states = validation.plan.states;
  const std::vector<Source> sources = sources_of(validation);
  for (std::size_t i = 0; i < validation.reference.kinetics.pairs.size(); ++i) {
    if (std::ranges::all_of(sources,
                            [&](const Source& source) { return source.measured->kinetics.pairs[i].transitions == 0; }))
      continue;
    const double md_rate = validation.reference.kinetics.pairs[i].rate.value;
    for (const Source& source : sources) {
      const PairKinetics& pair = source.measured->kinetics.pairs[i];
      table.rows.push_back({states[pair.from].name, states[pair.to].name, source.name,
                            static_cast<double>(pair.transitions), pair.rate.value, pair.rate.low, pair.rate.high,
                            md_rate > 0 ? pair.rate.value / md_rate : std::nan(""), pair.first_passage.value,
                            pair.path_time.value, pair.relaxation_rate.value});
    }
  }
  return table;
}

}  // namespace

Section velocity_section(const Validation& validation) {
  return correlation_section(validation, "Velocity correlation", "velocity_correlation", "Cvv", "⟨v(t) v(0)⟩",
                             &Measurements::velocity, &Measurements::conditional_velocity);
}

Section position_section(const Validation& validation) {
  return correlation_section(validation, "Position correlation", "position_correlation", "Cqq",
                             "⟨δq(t) δq(0)⟩ with δq measured from MD's mean", &Measurements::position,
                             &Measurements::conditional_position);
}

Section kinetics_section(const Validation& validation) {
  const MeasurePlan& plan = validation.plan;
  Section section{"Rates, dwell and transition times", {state_table(validation)}};
  Table rates = rate_comparison(validation);
  if (rates.rows.empty()) {
    section.blocks.emplace_back(Paragraph{"No transition between states was seen."});
  } else {
    section.blocks.emplace_back(std::move(rates));
  }
  Figure paths{"transition_times", "The time from the last frame in one state to the first in the other, both ways."};
  for (std::size_t a = 0; a < plan.states.size(); ++a) {
    for (std::size_t b = a + 1; b < plan.states.size(); ++b) {
      const auto durations = [&](const Measurements& measured) { return paths_between(measured, a, b); };
      if (durations(validation.reference).size() < 10) continue;
      paths.panels.push_back(
          duration_panel(validation, fmt::format("{} ↔ {}", plan.states[a].name, plan.states[b].name), durations));
    }
  }
  if (!paths.panels.empty()) section.blocks.emplace_back(std::move(paths));
  if (plan.dwell && !validation.reference.dwell_times.empty()) {
    const std::string title =
        fmt::format("{} > {}", plan.centring.space[plan.dwell->cv].name, rounded(plan.dwell->level));
    section.blocks.emplace_back(
        Figure{"dwell_times",
               "How long each excursion above the level lasts.",
               {duration_panel(validation, title, [](const Measurements& measured) { return measured.dwell_times; })}});
  }
  return section;
}

}  // namespace sdgle
