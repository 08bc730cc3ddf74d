#include "experiments/alanine/paper_figures.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <numbers>

#include <fmt/format.h>
#include <sdgle/measure.hpp>
#include <sdgle/validate.hpp>

#include "experiments/experiment.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kMapBins = 64;
constexpr Range kTurn{-std::numbers::pi, std::numbers::pi};
constexpr double kComparedHeight = 12;  // kJ/mol above MD's least free energy

// Two sets of the states of alanine_plan(), and the transitions between them.
struct PaperChannel {
  const char* key;
  const char* label;
  std::vector<std::size_t> one;
  std::vector<std::size_t> other;
};

std::vector<PaperChannel> alanine_channels() {
  return {{"c5_pii", "C5 ↔ PII", {0}, {1}}, {"beta_alpha", "β ↔ αR", {0, 1}, {2}}};
}

Panel ramachandran_panel(std::string title, std::vector<double> values, std::optional<Range> scale) {
  Panel panel{.title = std::move(title),
              .x_label = "φ (rad)",
              .y_label = "ψ (rad)",
              .map = HeatMap{kTurn, kTurn, kMapBins, std::move(values), scale}};
  for (const State& state : alanine_plan().states) {
    panel.marks.push_back({state.name, state.regions[0].centre[0], state.regions[0].centre[1]});
  }
  return panel;
}

// One for each cell of a map, with U counted from its least value.
std::vector<LocalProperties> properties_on_map(const Dynamics& dynamics) {
  const HeatMap grid{kTurn, kTurn, kMapBins, std::vector<double>(kMapBins * kMapBins)};
  std::vector<LocalProperties> cells(grid.values.size());
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    const auto [phi, psi] = grid.centre(cell);
    cells[cell] = properties_at(dynamics, std::array{phi, psi});
  }
  const double least = std::ranges::min(cells, {}, &LocalProperties::free_energy).free_energy;
  for (LocalProperties& cell : cells) cell.free_energy -= least;
  return cells;
}

// Plain MD seldom crosses φ = 0, so it does not know the weight of αL, and only φ < 0 is compared.
Figure free_energy_against_md(const std::vector<LocalProperties>& cells, const Trajectories& reference, double kT,
                              Json& metrics) {
  std::vector<double> md = free_energy_of(
      density(reference, {{0, kTurn.lower, kTurn.upper, kMapBins}, {1, kTurn.lower, kTurn.upper, kMapBins}}));
  std::vector<double> model(cells.size());
  std::vector<double> error(cells.size(), NAN);
  double count = 0;
  double sum = 0;
  double squares = 0;
  for (std::size_t cell = 0; cell < cells.size(); ++cell) {
    model[cell] = cells[cell].free_energy;
    md[cell] *= kT;
    if (cell % kMapBins >= kMapBins / 2 || !(md[cell] <= kComparedHeight)) continue;
    error[cell] = model[cell] - md[cell];
    ++count;
    sum += error[cell];
    squares += error[cell] * error[cell];
  }
  const double offset = sum / count;
  for (double& difference : error) difference -= offset;
  const double rms = std::sqrt(squares / count - offset * offset);
  metrics["free_energy_rms"] = rms;
  return {"alanine_free_energy",
          fmt::format("U(φ, ψ) in kJ/mol. Where φ < 0 and MD is within {} kJ/mol of its least value, the two differ "
                      "by {:.2f} kJ/mol (rms, the mean difference taken off).",
                      kComparedHeight, rms),
          {ramachandran_panel("Model", model, Range{0, 40}), ramachandran_panel("MD's histogram", md, Range{0, 40}),
           ramachandran_panel("Model − MD", error, Range{-3, 3})}};
}

Figure mass_components(const std::vector<LocalProperties>& cells) {
  constexpr double kShownHeight = 30;
  Figure figure{"alanine_mass",
                fmt::format("The model's mass in kJ/mol · ps² / rad², where U is below {} kJ/mol.", kShownHeight)};
  for (const auto& [entry, title] : {std::pair{0, "M(φ, φ)"}, {1, "M(φ, ψ)"}, {3, "M(ψ, ψ)"}}) {
    std::vector<double> values(cells.size(), NAN);
    for (std::size_t cell = 0; cell < cells.size(); ++cell) {
      if (cells[cell].free_energy < kShownHeight) values[cell] = cells[cell].mass[entry];
    }
    figure.panels.push_back(ramachandran_panel(title, std::move(values), {}));
  }
  return figure;
}

Figure position_beside_velocity(const Measurements& md) {
  Figure figure{"alanine_time_scales",
                "MD's correlations over their starting values. Positions decay far more slowly than velocities, which "
                "is what lets the memory be fitted with q held still."};
  for (std::size_t cv = 0; cv < 2; ++cv) {
    Panel panel{.title = cv == 0 ? "φ" : "ψ", .x_label = "t (ps)", .y_label = "C(t) / C(0)", .log_x = true};
    for (const auto& [correlation, label] : {std::pair{&md.position, "Cqq"}, {&md.velocity, "Cvv"}}) {
      const std::span<const double> values = correlation->entry(cv, cv);
      Series series{.label = label, .colour = panel.series.size() + 3};
      for (std::size_t lag = 1; lag < values.size(); ++lag) {
        series.x.push_back(static_cast<double>(lag) * correlation->dt);
        series.y.push_back(values[lag] / values[0]);
      }
      panel.series.push_back(std::move(series));
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

std::vector<double> channel_paths(const Measurements& measured, const PaperChannel& channel) {
  std::vector<double> all;
  for (const std::size_t a : channel.one) {
    for (const std::size_t b : channel.other) std::ranges::copy(paths_between(measured, a, b), std::back_inserter(all));
  }
  return all;
}

// Transitions either way, per time that belongs to the channel's own states.
double channel_rate(const Measurements& measured, const PaperChannel& channel) {
  const Tally tally = total_of(measured.transitions.blocks);
  double time = 0;
  for (const auto* side : {&channel.one, &channel.other}) {
    for (const std::size_t state : *side) time += tally.held[state];
  }
  return static_cast<double>(channel_paths(measured, channel).size()) / time;
}

Figure channel_times(const Validation& validation) {
  Figure figure{"alanine_transition_times", "The time from the last frame in one state to the first in the other."};
  for (const PaperChannel& channel : alanine_channels()) {
    const std::vector<double> seen = channel_paths(validation.reference, channel);
    // Bins of whole multiples of 0.02 ps hold equal numbers of frames.
    const auto bins = static_cast<std::size_t>(std::clamp(std::sqrt(static_cast<double>(seen.size())), 6.0, 25.0));
    const double longest = seen.empty() ? 2 : quantile_of(seen, 0.97);
    const double width = 0.02 * std::ceil(longest / static_cast<double>(bins) / 0.02);
    const Axis axis{0, 0, width * static_cast<double>(bins), bins};
    Panel panel{.title = fmt::format("{}: {} in MD", channel.label, seen.size()),
                .x_label = "transition time (ps)",
                .y_label = "probability density"};
    for (const Source& source : sources_of(validation)) {
      panel.series.push_back({.label = source.name,
                              .x = axis.centres(),
                              .y = duration_density(channel_paths(*source.measured, channel), axis.upper, bins),
                              .stroke = Stroke::kLinePoints,
                              .colour = source.colour});
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Table channel_rates(const Validation& validation, Json& metrics) {
  Table table{"alanine_rates",
              "Transitions either way, per ns that belongs to their own states. β is C5 and PII together.",
              {"Between", "Source", "Transitions", "Rate (1/ns)", "Rate / MD's"}};
  for (const PaperChannel& channel : alanine_channels()) {
    for (const Source& source : sources_of(validation)) {
      const double rate = channel_rate(*source.measured, channel);
      const double ratio = rate / channel_rate(validation.reference, channel);
      const auto count = static_cast<double>(channel_paths(*source.measured, channel).size());
      table.rows.push_back({channel.label, source.name, count, 1000 * rate, ratio});
      metrics[fmt::format("{}_rate_ratio", channel.key)][source.name] = ratio;
    }
  }
  return table;
}

}  // namespace

PlanChoices alanine_plan() {
  const auto core = [](const char* name, double phi, double psi) {
    return State{name, {Region::ball({phi, psi}, 0.3)}};
  };
  return {.states = {core("C5", -2.6, 2.75), core("PII", -1.3, 2.7), core("αR", -1.3, -0.3), core("αL", 1.0, 0.5)},
          .conditions = {Region::ball({-1.594, 2.785}, 0.2), Region::ball({-2.751, 2.776}, 0.2),
                         Region::ball({-1.236, -0.578}, 0.2)},
          .lag_range = 1};
}

std::vector<Figure> alanine_figures(Report& report, const Validation& validation, const Trajectories& reference) {
  const Dynamics& dynamics = validation.models[0].candidate.dynamics;
  const std::vector<LocalProperties> cells = properties_on_map(dynamics);
  Json& metrics = report.metrics["alanine"];
  std::vector figures{free_energy_against_md(cells, reference, dynamics.kT, metrics),
                      position_beside_velocity(validation.reference), mass_components(cells)};
  const auto dynamic_figures = [](const Validation& pair) {
    const Report own = validation_report(pair);
    std::vector found{channel_times(pair)};
    for (const char* signal : {"position", "velocity"}) {
      found.insert(found.begin(), own.figure(fmt::format("conditional_{}_correlation", signal)));
      found.front().name = fmt::format("alanine_conditional_{}", signal);
    }
    return found;
  };
  std::ranges::move(for_each_loss(validation, dynamic_figures), std::back_inserter(figures));
  report.sections.front().blocks.emplace_back(channel_rates(validation, metrics));
  return figures;
}

}  // namespace sdgle
