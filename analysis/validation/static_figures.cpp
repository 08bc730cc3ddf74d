// The figures of what a model says at each point: free energy, mass and memory.
#include <algorithm>
#include <cmath>
#include <limits>

#include <fmt/format.h>

#include "analysis/report/text.hpp"
#include "analysis/validation/figures.hpp"
#include "simulation/measure/durations.hpp"

namespace sdgle {
namespace {

constexpr double kBlankCell = std::numeric_limits<double>::quiet_NaN();

Panel plane_panel(const Validation& validation, std::size_t plane, std::string title, std::vector<double> values) {
  const auto& [x, y] = validation.plan.planes[plane];
  return {.title = std::move(title),
          .x_label = variable_label(validation, x.cv),
          .y_label = variable_label(validation, y.cv),
          .map = HeatMap{{x.lower, x.upper}, {y.lower, y.upper}, x.bins, std::move(values), {}}};
}

// One colour scale for maps that are to be compared, which a few noisy cells cannot stretch.
void share_colour_scale(std::span<Panel> panels, double trimmed_share) {
  std::vector<double> values;
  for (const Panel& panel : panels) {
    std::ranges::copy_if(panel.map->values, std::back_inserter(values), [](double x) { return std::isfinite(x); });
  }
  if (values.empty()) return;
  const Range scale{quantile_of(values, trimmed_share), quantile_of(values, 1 - trimmed_share)};
  for (Panel& panel : panels) panel.map->scale = scale;
}

template <typename Values>
Figure along_each_cv(const Validation& validation, Figure figure, const std::string& y_label, const Values& values) {
  for (const Axis& axis : validation.plan.axes) {
    Panel panel{.x_label = variable_label(validation, axis.cv), .y_label = y_label};
    for (const Source& source : sources_of(validation)) {
      panel.series.push_back(
          {.label = source.name, .x = axis.centres(), .y = values(*source.measured, axis.cv), .colour = source.colour});
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Figure free_energy_maps(const Validation& validation) {
  const MeasurePlan& plan = validation.plan;
  const std::vector<Source> sources = sources_of(validation);
  Figure figure{"free_energy_map",
                "Free energy in kT, with the centres of the states. White was never visited.",
                {},
                std::min<std::size_t>(sources.size(), 3)};
  for (std::size_t plane = 0; plane < plan.planes.size(); ++plane) {
    const auto& [x, y] = plan.planes[plane];
    for (const Source& source : sources) {
      const std::string title =
          plan.planes.size() == 1
              ? source.name
              : fmt::format("{}: {}, {}", source.name, plan.centring.space[x.cv].name, plan.centring.space[y.cv].name);
      Panel& panel = figure.panels.emplace_back(
          plane_panel(validation, plane, title, free_energy_of(source.measured->maps[plane])));
      for (const State& state : plan.states) {
        for (const Region& region : state.regions) {
          const auto place = [&](const Axis& axis) {
            return Variable{.period = plan.centring.space[axis.cv].period, .lower = axis.lower}.wrap(
                region.centre[axis.cv]);
          };
          panel.marks.push_back({state.name, place(x), place(y)});
        }
      }
    }
    share_colour_scale(std::span(figure.panels).last(sources.size()), 0);
  }
  return figure;
}

Figure mass_maps(const Validation& validation) {
  const Space& space = validation.plan.centring.space;
  const std::vector<Source> sources = sources_of(validation);
  Figure figure{"mass_map",
                "The mass matrix, kT ⟨v vᵀ⟩⁻¹. White has too few frames.",
                {},
                std::min<std::size_t>(sources.size(), 3)};
  for (const std::size_t entry : {0, 1, 3}) {
    for (const Source& source : sources) {
      std::vector<double> values(source.measured->mass_map.size() / 4);
      for (std::size_t cell = 0; cell < values.size(); ++cell)
        values[cell] = source.measured->mass_map[4 * cell + entry];
      figure.panels.push_back(
          plane_panel(validation, 0,
                      fmt::format("{}: M({}, {})", source.name, space[entry / 2].name, space[entry % 2].name), values));
    }
    share_colour_scale(std::span(figure.panels).last(sources.size()), 0.02);
  }
  return figure;
}

Figure kernel_figure(const Validation& validation) {
  const MeasurePlan& plan = validation.plan;
  const std::size_t m = plan.axes.size();
  // A kernel falls faster than the correlation that it shapes.
  const std::size_t lags = 200;
  const TimeCorrelation& shaped = plan.velocities ? validation.reference.velocity : validation.reference.position;
  const double dt = shaped.dt * static_cast<double>(shaped.lags) / (3 * lags);
  Figure figure{"kernel",
                "Each model's kernel K(q, t) with q held at the points of the legend. The curves coincide when the "
                "memory is constant.",
                {},
                m > 1 ? std::min<std::size_t>(m, 3) : 0};
  for (const Assessment& model : validation.models) {
    for (const Variable& variable : plan.centring.space) {
      figure.panels.push_back(
          {.title = m == 1 ? model.candidate.name : fmt::format("{}: {}", model.candidate.name, variable.name),
           .x_label = time_label(validation),
           .y_label = "K(q, t)"});
    }
    for (std::size_t c = 0; c < plan.conditions.size(); ++c) {
      const std::vector<double> kernel = kernel_at(model.candidate.dynamics, plan.conditions[c].centre, dt, lags);
      for (std::size_t cv = 0; cv < m; ++cv) {
        Series series{.label = point_text(plan.conditions[c].centre),
                      .x = evenly_spaced(lags, dt),
                      .y = std::vector<double>(lags),
                      .shade = static_cast<double>(c) / std::max(1.0, static_cast<double>(plan.conditions.size()) - 1)};
        for (std::size_t lag = 0; lag < lags; ++lag) series.y[lag] = kernel[(lag * m + cv) * m + cv];
        // An instantaneous friction would dwarf the rest.
        if (model.candidate.frame_interval > 0) series.y[0] = kBlankCell;
        figure.panels[figure.panels.size() - m + cv].series.push_back(std::move(series));
      }
    }
  }
  return figure;
}

Figure memory_function_figure(const Validation& validation) {
  Figure figure{
      "memory_function",
      "MD has no kernel to read off, so this one is solved from the overall velocity correlation, in the same "
      "way for MD and each model: dC/dt = −∫ k(s) C(t − s) ds. It includes the pull of the free energy, and so "
      "levels off above zero."};
  for (std::size_t cv = 0; cv < validation.plan.axes.size(); ++cv) {
    Panel panel{.title = validation.plan.centring.space[cv].name, .x_label = time_label(validation), .y_label = "k(t)"};
    for (const Source& source : sources_of(validation)) {
      const TimeCorrelation& velocity = source.measured->velocity;
      Series series{.label = source.name, .colour = source.colour};
      series.y = memory_function(
          velocity.entry(cv, cv).first(std::min(velocity.lags, std::max<std::size_t>(velocity.lags / 3, 30))),
          velocity.dt);
      series.x = evenly_spaced(series.y.size(), velocity.dt);
      for (double& t : series.x) t += velocity.dt / 2;
      panel.series.push_back(std::move(series));
    }
    figure.panels.push_back(std::move(panel));
  }
  return figure;
}

Figure friction_curves(const Validation& validation) {
  const std::vector<double> places = validation.plan.axes[0].centres();
  Panel panel{.x_label = variable_label(validation, 0), .y_label = "friction", .log_y = true};
  for (const Assessment& model : validation.models) {
    Series series{.label = model.candidate.name,
                  .x = places,
                  .y = std::vector(places.size(), kBlankCell),
                  .colour = panel.series.size() + 1};
    for (std::size_t bin = 0; bin < places.size(); ++bin) {
      if (validation.reference.marginals[0][bin] > 0)
        series.y[bin] = properties_at(model.candidate.dynamics, {&places[bin], 1}).friction[0];
    }
    panel.series.push_back(std::move(series));
  }
  return {"friction", "Each model's friction, the time integral of its kernel, where MD has frames.", {panel}};
}

Figure friction_maps(const Validation& validation) {
  Figure figure{"friction", "Each model's friction, the time integral of its kernel, where MD has frames.", {}, 2};
  const std::vector<double>& visited = validation.reference.maps[0];
  for (const Assessment& model : validation.models) {
    for (const Variable& variable : validation.plan.centring.space) {
      figure.panels.push_back(plane_panel(validation, 0, fmt::format("{}: {}", model.candidate.name, variable.name),
                                          std::vector(visited.size(), kBlankCell)));
    }
    const std::span<Panel> pair = std::span(figure.panels).last(2);
    for (std::size_t cell = 0; cell < visited.size(); ++cell) {
      if (visited[cell] == 0) continue;
      const auto [x, y] = pair[0].map->centre(cell);
      const std::vector<double> friction = properties_at(model.candidate.dynamics, std::array{x, y}).friction;
      for (std::size_t cv = 0; cv < 2; ++cv) pair[cv].map->values[cell] = friction[3 * cv];
    }
    for (std::size_t cv = 0; cv < 2; ++cv) share_colour_scale(pair.subspan(cv, 1), 0.02);
  }
  return figure;
}

Table friction_table(const Validation& validation) {
  const Space& space = validation.plan.centring.space;
  Table table{
      "friction", "The diagonal of each model's friction, the time integral of its kernel.", {"Model", "Point"}, {}};
  for (const Variable& variable : space) table.header.push_back(variable.name);
  for (const Assessment& model : validation.models) {
    for (const Region& condition : validation.plan.conditions) {
      const std::vector<double> friction = properties_at(model.candidate.dynamics, condition.centre).friction;
      std::vector<Cell> row{model.candidate.name, point_text(condition.centre)};
      for (std::size_t cv = 0; cv < space.size(); ++cv) row.emplace_back(friction[cv * (space.size() + 1)]);
      table.rows.push_back(std::move(row));
    }
  }
  return table;
}

}  // namespace

Section free_energy_section(const Validation& validation) {
  Section section{"Free energy", {}};
  if (!validation.plan.planes.empty()) section.blocks.emplace_back(free_energy_maps(validation));
  section.blocks.emplace_back(along_each_cv(
      validation, {"free_energy", "−ln of the density, from MD and from each model's own trajectories."},
      "free energy / kT",
      [](const Measurements& measured, std::size_t cv) { return free_energy_of(measured.marginals[cv]); }));
  return section;
}

Section mass_section(const Validation& validation) {
  if (!validation.plan.velocities) {
    return {"Mass",
            {Paragraph{"Masses and velocities are not compared: the reference has no velocities, or a model was fitted "
                       "to positions alone and has only a nominal mass."}}};
  }
  Figure curves = along_each_cv(validation, {"mass", "kT / ⟨v²⟩ of each CV, where it has enough frames."}, "mass",
                                [](const Measurements& measured, std::size_t cv) { return measured.masses[cv]; });
  // From zero, so that the noise on a constant mass does not look like structure.
  for (Panel& panel : curves.panels) {
    double heaviest = 0;
    for (const Series& series : panel.series) {
      for (const double mass : series.y) heaviest = std::isfinite(mass) ? std::max(heaviest, mass) : heaviest;
    }
    panel.y_range = Range{0, heaviest > 0 ? 1.1 * heaviest : 1};
  }
  Section section{"Mass", {std::move(curves)}};
  if (validation.plan.axes.size() == 2) section.blocks.emplace_back(mass_maps(validation));
  return section;
}

Section memory_section(const Validation& validation) {
  Section section{"Memory kernel and friction", {}};
  if (validation.plan.velocities) section.blocks.emplace_back(memory_function_figure(validation));
  section.blocks.emplace_back(kernel_figure(validation));
  const std::size_t m = validation.plan.axes.size();
  if (m > 2) {
    section.blocks.emplace_back(friction_table(validation));
  } else {
    section.blocks.emplace_back(m == 1 ? friction_curves(validation) : friction_maps(validation));
  }
  return section;
}

}  // namespace sdgle
