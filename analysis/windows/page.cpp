#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "analysis/fit_summary.hpp"
#include "analysis/rates.hpp"
#include "analysis/report/text.hpp"
#include "analysis/validate.hpp"
#include "analysis/validation/doubts.hpp"
#include "analysis/windows.hpp"
#include "analysis/windows/comparison.hpp"
#include "analysis/windows/driven_page.hpp"
#include "analysis/windows/record_page.hpp"
#include "core/error.hpp"
#include "fit/judge.hpp"
#include "fit/records/baseline.hpp"
#include "fit/records/record_fit.hpp"
#include "fit/statistics/views.hpp"
#include "fit/stopped_runs.hpp"
#include "simulation/driving/replay.hpp"
#include "simulation/rare/grid.hpp"

namespace sdgle {
namespace {

using NamedModels = std::span<const std::pair<std::string, Model>>;

constexpr std::size_t kMostPanels = 36;
constexpr double kWithinNoise = 2.5;
constexpr double kCloseRelaxation = 0.05;
constexpr double kCloseDensity = 0.3;  // of a window's width

// The two deepest basins that had data, each out to where U has risen by about 1 kT.
std::vector<State> deepest_basins(const Model& model) {
  constexpr double kLeastDepth = 1.5;
  if (model.space.size() > rare::kMostVariables) return {};
  const rare::Grid grid(model.dynamics());
  std::vector<State> states;
  for (const std::size_t bottom :
       flood(grid, grid.energies, std::vector(grid.size(), -1), 0, kLeastDepth, HUGE_VAL).hollows) {
    Region core{grid.centre(bottom), {}};
    for (std::size_t cv = 0; cv < grid.axes.size(); ++cv) {
      std::size_t steps = 1;
      for (std::size_t up = bottom, down = bottom; steps < grid.axes[cv].bins / 8; ++steps) {
        up = grid.neighbour(up, cv, true);
        down = grid.neighbour(down, cv, false);
        if (std::max(up, down) == grid.size() ||
            std::max(grid.energies[up], grid.energies[down]) > grid.energies[bottom] + 1)
          break;
      }
      core.radius.push_back(static_cast<double>(steps) * grid.axes[cv].width());
    }
    const bool apart = states.empty() || !overlap(model.space, core, states[0].regions[0]);
    if (states.size() < 2 && apart && touches_support(model.space, model.support, core))
      states.push_back({point_text(core.centre), {core}});
  }
  return states;
}

Figure density_figure(const Space& space, std::span<const WindowComparison> windows, NamedModels models) {
  Figure figure{
      "window_densities", "The density in each window, for the data and for the model under the same bias.", {}, 1};
  for (const Variable& variable : space)
    figure.panels.push_back({"", with_unit(variable.name, variable.unit), "density"});
  for (const WindowComparison& window : windows) {
    std::vector<Series>& series = figure.panels[window.cv].series;
    series.push_back({"MD", window.axis.centres(), window.data.density});
    for (std::size_t model = 0; model < models.size(); ++model) {
      series.push_back(
          {models[model].first, window.axis.centres(), window.models[model].density, Stroke::kLine, 1 + model});
    }
  }
  return figure;
}

Figure relaxation_figure(const Space& space, std::span<const WindowComparison> windows, NamedModels models) {
  Figure figure{"window_correlations",
                "The autocorrelation of the position in each window. Bars are two standard errors.",
                {},
                4};
  const std::size_t count = windows.size() / space.size();
  const std::size_t stride = (windows.size() + kMostPanels - 1) / kMostPanels;
  if (stride > 1)
    figure.caption += fmt::format(" One in {} of the {} windows is drawn; the table has all.", stride, count);
  for (std::size_t index = 0; index < windows.size(); ++index) {
    if (index / space.size() % stride != 0) continue;
    const WindowComparison& window = windows[index];
    Series measured{"MD", window.times, window.data.relaxation.values, Stroke::kLinePoints};
    for (std::size_t k = 0; k < window.times.size(); ++k) {
      measured.low.push_back(measured.y[k] - 2 * window.data.relaxation.errors[k]);
      measured.high.push_back(measured.y[k] + 2 * window.data.relaxation.errors[k]);
    }
    Panel panel{fmt::format("{} ≈ {}", space[window.cv].name, rounded(window.data.mean)),
                with_unit("t", models[0].second.time_unit),
                "",
                {measured}};
    panel.log_x = window.times.back() > 30 * window.times.front();
    for (std::size_t model = 0; model < models.size(); ++model) {
      panel.series.push_back(
          {models[model].first, window.times, window.models[model].relaxation.values, Stroke::kLine, 1 + model});
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

// Adds the model's rows to the table.
std::string assess(const Space& space, std::span<const WindowComparison> windows, const std::string& name,
                   std::size_t model, Table& table, Json& metrics) {
  std::size_t within_noise = 0;
  std::size_t off = 0;
  double misses = 0;
  double noises = 0;
  for (const WindowComparison& window : windows) {
    const WindowProfile& own = window.models[model];
    const double shift = space[window.cv].difference(own.mean, window.data.mean) / window.data.deviation;
    const double width = own.deviation / window.data.deviation;
    const double miss = window.miss(model);
    const bool by_chance = miss <= kWithinNoise * window.noise(model);
    const bool in_place = std::abs(shift) < kCloseDensity && std::abs(width - 1) < kCloseDensity;
    within_noise += by_chance ? 1 : 0;
    off += in_place && (by_chance || miss < kCloseRelaxation) ? 0 : 1;
    misses += miss * miss / static_cast<double>(windows.size());
    noises += std::pow(window.noise(model), 2) / static_cast<double>(windows.size());
    const Tone placed = in_place ? Tone::kPlain : Tone::kBad;
    table.rows.push_back({name,
                          window.name,
                          space[window.cv].name,
                          {shift, placed},
                          {width, placed},
                          {miss, by_chance                 ? Tone::kGood
                                 : miss < kCloseRelaxation ? Tone::kFair
                                                           : Tone::kBad},
                          window.noise(model),
                          window.relaxation_time(window.data),
                          (window.relaxation_time(window.data, 1) - window.relaxation_time(window.data, -1)) / 2,
                          window.relaxation_time(own)});
  }
  metrics["comparisons"] = windows.size();
  metrics["within_noise"] = within_noise;
  metrics["off"] = off;
  metrics["correlation_error"] = std::sqrt(misses);
  metrics["correlation_noise"] = std::sqrt(noises);
  return fmt::format(
      "It relaxes as the data does, within the noise, in {} of {} cases of a window and a CV, and differs "
      "most clearly in {}. Its correlations miss by {} (rms), where the noise is {}.",
      within_noise, windows.size(), off, rounded(std::sqrt(misses)), rounded(std::sqrt(noises)));
}

}  // namespace

Table windows_table(const BiasSurvey& survey) {
  Table table{
      "windows",
      "The overlap is with the window that links each to the others: 0.61 at two standard deviations, 0.14 at four.",
      {"window", "frames", "centre", "k", "mean", "deviation", "overlap", "with"}};
  for (const WindowSummary& window : survey.windows) {
    table.rows.push_back({window.name, static_cast<double>(window.frames), point_text(window.centre),
                          point_text(window.stiffness), point_text(window.mean), point_text(window.deviation),
                          window.neighbour.empty() ? NAN : window.overlap, window.neighbour});
  }
  return table;
}

BiasedValidation validate_under_biases(NamedModels models, Trajectories data, std::vector<State> states,
                                       std::vector<std::string> warnings, std::uint64_t seed,
                                       const std::string& stop_at) {
  if (models.empty()) fail<UsageError>("validation needs at least one model");
  std::vector<const Model*> plain;
  for (const auto& [name, model] : models) {
    require_same_system(model.space, data, "the model " + name, "the reference");
    plain.push_back(&model);
    for (const std::string& doubt : model.warnings)
      warnings.push_back(fmt::format("When {} was fitted: {}", name, doubt));
  }
  const BiasSurvey survey = settle_biases(data, {plain[0]->kT, plain[0]->energy_unit});
  refuse_obstacles(survey);
  for (const std::string& doubt : survey.doubts) {
    if (std::ranges::count(plain[0]->warnings, doubt) == 0) warnings.push_back("In the reference: " + doubt);
  }
  const Observation& observation = plain[0]->observation;
  const bool recorded = observation.instrument.blurs() || (data.segments[0].bias && data.segments[0].bias->is_force);
  if (observation.instrument.blurs()) {
    remove_baseline(data);
    remove_compliance(data, observation.compliance);
  }
  std::optional<StoppedRuns> stopped =
      recorded ? std::nullopt : stopped_runs(data, stop_at.empty() && data.driven() ? plain[0]->stop_at : stop_at);
  if (stopped) data = std::move(stopped->runs);
  const State* const stop = stopped ? &stopped->stop : nullptr;
  const bool forced = stopped || data.driven();
  if (forced) record_felt_biases(data);
  const Trajectories pieces = data.driven() ? in_pieces(data) : Trajectories();
  const Trajectories& judged = data.driven() ? pieces : data;
  const std::vector<WindowComparison> windows =
      forced || recorded ? std::vector<WindowComparison>() : compare_windows(data, plain, seed);
  if (states.empty()) states = parse_states(plain[0]->space, plain[0]->states);
  if (states.empty()) states = deepest_basins(*plain[0]);

  BiasedValidation result{{recorded ? "The model beside the record" : "The model under the data's biases",
                           forced || recorded ? fmt::format("{} run(s)", data.segments.size())
                                              : fmt::format("{} window(s)", windows.size() / data.space.size())},
                          "",
                          warnings};
  Section verdicts{"Verdict"};
  Section kinetics{recorded ? "Rates of the molecule, at no further force" : "Rates without the bias"};
  Table errors{
      "window_errors",
      "The shift of the model's mean is in the data's standard deviations, and its width is over the data's. The miss "
      "and its noise are root mean squares over the lags. The times are those in which the correlation falls to 1/e.",
      {"model", "window", "CV", "shift", "width", "correlation's miss", "noise", "MD's time", "its error",
       "model's time"}};
  PositionViews views(judged);
  for (std::size_t index = 0; index < models.size(); ++index) {
    const auto& [name, model] = models[index];
    Json metrics;
    const Beginning beginning =
        forced ? Beginning::kFirstFrame : beginning_of(data, model.summary.statistics, model.source);
    const Judgement judgement = judge({judged, beginning, stop, model.observation.instrument},
                                      views.at(judged_stride(judged, model.resolution())).crossings, model.dynamics());
    Paragraph verdict = verdict_on(name, judgement, recorded ? "the data" : "MD");
    if (!forced && !recorded) verdict.text = assess(data.space, windows, name, index, errors, metrics["windows"]);
    metrics["verdict"] = verdict.heading;
    metrics["judgement"] = judgement_json(judgement);
    verdicts.blocks.emplace_back(verdict);
    result.summary += fmt::format("{} {}\n\n", printable(verdict.heading), verdict.text);
    if (states.size() > 1) {
      const Rates rates = rates_of(model, states, {.seed = seed});
      metrics["rates"] = to_json(rates);
      kinetics.blocks.emplace_back(Paragraph{rate_notes(rates), Tone::kPlain, name + ":"});
      for (Table& table : rate_tables(rates)) {
        if (index > 0 && !table.name.empty()) table.name += std::to_string(index + 1);
        kinetics.blocks.emplace_back(std::move(table));
      }
      result.summary += to_text(rates) + "\n";
    }
    result.report.metrics["models"][name] = metrics;
  }
  if (states.size() < 2)
    kinetics.blocks.emplace_back(Paragraph{"No two basins were found: name the states with --state."});
  for (const std::string& warning : warnings) verdicts.blocks.emplace_back(Paragraph{warning, Tone::kFair, "Warning:"});
  result.report.metrics["warnings"] = warnings;
  result.report.sections = {std::move(verdicts), std::move(kinetics)};
  std::vector<Section> sections;
  if (recorded) {
    const Protocol protocol{data, beginning_of(data, Statistics::kPositions, plain[0]->source), nullptr,
                            observation.instrument};
    sections = record_sections(protocol, *plain[0], states, seed, result.report.metrics["record"]);
  } else if (forced) {
    sections = driven_sections({data, Beginning::kFirstFrame, stop}, models, seed, result.report.metrics["driven"],
                               result.summary);
  } else {
    sections = {{"Densities", {density_figure(data.space, windows, models)}},
                {"Correlations", {relaxation_figure(data.space, windows, models), errors}}};
  }
  std::ranges::move(sections, std::back_inserter(result.report.sections));
  if (!survey.windows.empty()) result.report.sections.push_back({"Overlap", {windows_table(survey)}});
  return result;
}

}  // namespace sdgle
