#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "analysis/mechanism.hpp"
#include "analysis/report/text.hpp"
#include "analysis/states/network.hpp"
#include "simulation/measure/durations.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kMostRoutesDrawn = 6;

std::string route_name(const Mechanism& mechanism, const Route& route) {
  return fmt::format("{} → {}", mechanism.ends[route.from], mechanism.ends[route.to]);
}

std::string axis_label(const Mechanism& mechanism, const Axis& axis) {
  return with_unit(mechanism.space[axis.cv].name, mechanism.space[axis.cv].unit);
}

// The free energy where the committor was measured, which leaves out the walls.
std::vector<double> shown_energies(const View& view) {
  std::vector<double> energies = view.free_energy;
  for (std::size_t cell = 0; cell < energies.size(); ++cell) {
    if (std::isnan(view.committors[0][cell])) energies[cell] = NAN;
  }
  return energies;
}

double contour_spacing(const View& view) {
  double top = 0;
  for (const double energy : shown_energies(view)) top = std::max(top, energy);
  return std::max(1.0, std::round(top / 7));
}

// Marching squares, as pieces with gaps between them.
Series contours_of(const View& view) {
  Series lines{.label = fmt::format("free energy, every {:g} kT", contour_spacing(view)), .stroke = Stroke::kThin};
  const std::vector<double> energies = shown_energies(view);
  const std::vector<double> x = view.axes[0].centres();
  const std::vector<double> y = view.axes[1].centres();
  const double spacing = contour_spacing(view);
  for (std::size_t cell = 0; cell + x.size() < energies.size(); ++cell) {
    const std::size_t corners[] = {cell, cell + 1, cell + 1 + x.size(), cell + x.size()};
    if ((cell + 1) % x.size() == 0 ||
        std::ranges::any_of(corners, [&](std::size_t at) { return std::isnan(energies[at]); }))
      continue;
    const auto [low, high] = std::ranges::minmax(corners, {}, [&](std::size_t at) { return energies[at]; });
    for (int line = static_cast<int>(energies[low] / spacing) + 1; line * spacing <= energies[high]; ++line) {
      for (std::size_t side = 0, met = 0; side < 4; ++side) {
        const std::size_t a = corners[side];
        const std::size_t b = corners[(side + 1) % 4];
        if ((energies[a] < line * spacing) == (energies[b] < line * spacing)) continue;
        const double share = (line * spacing - energies[a]) / (energies[b] - energies[a]);
        lines.x.push_back(std::lerp(x[a % x.size()], x[b % x.size()], share));
        lines.y.push_back(std::lerp(y[a / x.size()], y[b / x.size()], share));
        if (++met % 2 != 0) continue;
        lines.x.push_back(NAN);
        lines.y.push_back(NAN);
      }
    }
  }
  return lines;
}

Panel map_panel(const Mechanism& mechanism, const View& view, std::string title, const std::vector<double>& values) {
  const Axis& x = view.axes[0];
  const Axis& y = view.axes[1];
  Panel panel{std::move(title),
              axis_label(mechanism, x),
              axis_label(mechanism, y),
              {contours_of(view)},
              HeatMap{{x.lower, x.upper}, {y.lower, y.upper}, x.bins, values}};
  for (std::size_t end = 0; end < view.committors.size(); ++end) {
    const std::vector<double>& place = mechanism.places[end];
    panel.marks.push_back(
        {mechanism.ends[end], mechanism.space[x.cv].wrap(place[x.cv]), mechanism.space[y.cv].wrap(place[y.cv])});
  }
  return panel;
}

Figure committor_figure(const Mechanism& mechanism) {
  Figure figure{
      "committor",
      "The committor: the chance of coming to a state before any other, measured by runs from each point with "
      "momenta and memory from equilibrium. It passes ½ at the transition state."};
  for (const View& view : mechanism.views) {
    const std::size_t first = view.committors.size() == 2 ? 1 : 0;
    if (view.axes.size() == 1) {
      const std::vector<double> q = view.axes[0].centres();
      const std::string label = axis_label(mechanism, view.axes[0]);
      figure.panels = {{"free energy", label, "U / kT", {{"", q, shown_energies(view)}}},
                       {"committor", label, "chance"}};
      for (std::size_t state = first; state < view.committors.size(); ++state) {
        figure.panels[1].series.push_back(
            {"to " + mechanism.ends[state], q, view.committors[state], Stroke::kLine, 1 + state});
      }
      for (Panel& panel : figure.panels) panel.x_range = Range{view.axes[0].lower, view.axes[0].upper};
      continue;
    }
    for (std::size_t state = first; state < view.committors.size(); ++state) {
      Panel panel = map_panel(mechanism, view, "to " + mechanism.ends[state], view.committors[state]);
      if (panel.map) panel.map->scale = Range{0, 1};
      figure.panels.push_back(std::move(panel));
    }
  }
  figure.columns = figure.panels.size() % 3 == 0 ? 3 : 2;
  return figure;
}

// Along a CV, or along time if `x_cv` is none. A path is cut where it passes round a period.
Series example_series(const Mechanism& mechanism, const Route& route, std::size_t example,
                      std::optional<std::size_t> x_cv, std::size_t y_cv) {
  const std::size_t m = mechanism.space.size();
  const std::vector<float>& points = route.examples[example];
  Series series{.colour = 1 + example};
  for (std::size_t k = 0; k < points.size() / m; ++k) {
    const auto jumps = [&](std::size_t cv) {
      const Variable& variable = mechanism.space[cv];
      return k > 0 && variable.periodic() &&
             std::abs(points[k * m + cv] - points[(k - 1) * m + cv]) > variable.period / 2;
    };
    if (jumps(y_cv) || (x_cv && jumps(*x_cv))) {
      series.x.push_back(NAN);
      series.y.push_back(NAN);
    }
    series.x.push_back(x_cv ? points[k * m + *x_cv] : route.example_times[example][k]);
    series.y.push_back(points[k * m + y_cv]);
  }
  return series;
}

Figure paths_figure(const Mechanism& mechanism, std::span<const Route> routes, const std::string& time_unit) {
  Figure figure{
      "transition_paths",
      "Where transition paths spend their time, as a share for each cell, and a few of them, drawn by their weights.",
      {},
      2};
  for (const Route& route : routes) {
    for (std::size_t index = 0; index < mechanism.views.size(); ++index) {
      const View& view = mechanism.views[index];
      const std::string name = route_name(mechanism, route);
      const std::string label = axis_label(mechanism, view.axes[0]);
      Panel density{
          name, label, "share of the time", {{"", view.axes[0].centres(), route.densities[index], Stroke::kLine, 1}}};
      Panel examples{name + ": paths", with_unit("t", time_unit), label};
      if (view.axes.size() == 2) {
        std::vector<double> visited = route.densities[index];
        std::ranges::replace(visited, 0.0, NAN);
        density = map_panel(mechanism, view, name, visited);
        examples = map_panel(mechanism, view, examples.title, {});
        examples.map.reset();
        examples.x_range = Range{view.axes[0].lower, view.axes[0].upper};
        examples.y_range = Range{view.axes[1].lower, view.axes[1].upper};
      }
      for (std::size_t example = 0; example < route.examples.size(); ++example) {
        examples.series.push_back(example_series(mechanism, route, example,
                                                 view.axes.size() == 2 ? std::optional(view.axes[0].cv) : std::nullopt,
                                                 view.axes.back().cv));
      }
      figure.panels.push_back(std::move(density));
      figure.panels.push_back(std::move(examples));
    }
  }
  return figure;
}

Figure transit_figure(const Mechanism& mechanism, std::span<const Route> routes, const Rates& rates) {
  constexpr double kMostBins = 30;
  Figure figure{"transit_times", "The time from the last frame in one state to the first in the next."};
  for (const Route& route : routes) {
    // Durations are whole frames, so bins are too.
    const double longest = quantile_of(route.durations, 0.99) + rates.dt;
    const double width = rates.dt * std::ceil(longest / rates.dt / kMostBins);
    const Axis axis{0, 0, width * std::ceil(longest / width), static_cast<std::size_t>(std::ceil(longest / width))};
    std::vector<double> durations = route.durations;
    for (double& duration : durations) duration -= rates.dt / 2;
    std::vector<double> centres = axis.centres();
    for (double& centre : centres) centre += rates.dt / 2;
    figure.panels.push_back(
        {route_name(mechanism, route),
         with_unit("transit time", rates.time_unit),
         "probability density",
         {{"", centres, duration_density(durations, axis.upper, axis.bins), Stroke::kLinePoints, 1}}});
  }
  figure.columns = figure.panels.size() > 2 ? 3 : 2;
  return figure;
}

Table transmission_table(const Mechanism& mechanism, const Rates& rates, Json& metrics) {
  const std::string& unit = rates.time_unit;
  const std::string per_time = unit.empty() ? "" : "1/" + unit;
  Table table{
      "transmission",
      "Transition-state theory counts every crossing of a dividing surface. The transmission coefficient is the "
      "true rate over that one; it is the same both ways.",
      {"route", "paths", with_unit("rate", per_time), with_unit("TST rate", per_time), "transmission", "low", "high",
       with_unit("median transit time", unit)}};
  if (rates.nominal_mass)
    table.caption =
        "Transition-state theory needs the mass, which is only nominal: its rate and the transmission coefficient are "
        "left out.";
  metrics = Json::list();
  for (const Route& route : mechanism.routes) {
    const double median = quantile_of(route.durations, 0.5);
    table.rows.push_back({route_name(mechanism, route), static_cast<double>(route.paths), route.rate.value,
                          route.tst_rate, route.rate.value / route.tst_rate, route.rate.low / route.tst_rate,
                          route.rate.high / route.tst_rate, median});
    Json json;
    json["from"] = mechanism.ends[route.from];
    json["to"] = mechanism.ends[route.to];
    json["tst_rate"] = route.tst_rate;
    json["transmission"] = route.rate.value / route.tst_rate;
    json["median_transit_time"] = median;
    json["channels"] = Json::list();
    for (const Channel& channel : route.channels) {
      Json entry;
      entry["saddle"] = channel.saddle;
      entry["height"] = channel.height;
      entry["share"] = channel.share.value;
      json["channels"].push_back(entry);
    }
    metrics.push_back(json);
  }
  return table;
}

Table channel_table(const Mechanism& mechanism) {
  Table table{"channels",
              "Each saddle between two basins, and the share of the transitions that go through it, with its 95 % "
              "interval. A saddle that lies far from all of a model's data is a guess, and is not listed.",
              {"route", "saddle", "height (kT)", "share", "low", "high"}};
  for (const Route& route : mechanism.routes) {
    for (const Channel& channel : route.channels) {
      table.rows.push_back({route_name(mechanism, route), point_text(channel.saddle), channel.height,
                            channel.share.value, channel.share.low, channel.share.high});
    }
  }
  return table;
}

Table rate_numbers(const Rates& rates) {
  Table table{"rates", "The same rates as plain numbers.", {"from", "to", "rate", "low", "high"}};
  for (const PairKinetics& pair : rates.kinetics.pairs) {
    table.rows.push_back({rates.states[pair.from].name, rates.states[pair.to].name,
                          pair.transitions > 0 ? pair.rate.value : NAN, pair.rate.low, pair.rate.high});
  }
  return table;
}

}  // namespace

Report mechanism_report(const Mechanism& mechanism, const Rates& rates) {
  Report report{"Rates and mechanism", fmt::format("Between {} states", rates.states.size()), {}, to_json(rates)};
  Section summary{"Rates"};
  for (const std::string& warning : rates.warnings)
    summary.blocks.emplace_back(Paragraph{warning, Tone::kFair, "Warning:"});
  if (const std::string heading = rate_heading(rates); !heading.empty())
    summary.blocks.emplace_back(Paragraph{heading});
  for (const Table& table : rate_tables(rates)) summary.blocks.emplace_back(table);
  summary.blocks.emplace_back(Paragraph{rate_notes(rates)});
  summary.blocks.emplace_back(rate_numbers(rates));
  if (mechanism.ends.size() > rates.states.size()) {
    summary.blocks.emplace_back(
        Paragraph{"A deep basin holds none of the states. The rates above pass through it; the routes below begin and "
                  "end there too."});
  }
  report.sections = {std::move(summary),
                     network_section(rates.kinetics, rates.states, rates.time_unit, report.metrics["flux_routes"])};
  if (mechanism.views.empty()) {
    report.sections.push_back(
        {"Transition paths",
         {Paragraph{
             "Paths and committors are sampled in up to three CVs. Fit with --learn-cvs auto to have so few."}}});
    return report;
  }
  report.sections.push_back({"Committor", {committor_figure(mechanism)}});
  const Table transmission = transmission_table(mechanism, rates, report.metrics["routes"]);
  if (mechanism.routes.empty()) {
    report.sections.push_back({"Transition paths", {Paragraph{"No path was found between any two states."}}});
    return report;
  }
  std::vector<Route> drawn = mechanism.routes;
  std::ranges::stable_sort(drawn, std::greater(), &Route::paths);
  drawn.resize(std::min(drawn.size(), kMostRoutesDrawn));
  report.sections.push_back(
      {"Transition paths", {paths_figure(mechanism, drawn, rates.time_unit), transit_figure(mechanism, drawn, rates)}});
  report.sections.push_back({"Channels", {channel_table(mechanism)}});
  report.sections.push_back({"Transition-state theory", {transmission}});
  return report;
}

}  // namespace sdgle
