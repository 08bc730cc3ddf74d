// How well each model's own data fixed it.
#include <algorithm>
#include <cmath>

#include <fmt/format.h>

#include "analysis/bands.hpp"
#include "analysis/report/text.hpp"
#include "analysis/validation/doubts.hpp"
#include "analysis/validation/figures.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kPointsOfCut = 120;
constexpr std::size_t kCellsOfBandMap = 48;

bool had_data_at(const Candidate& model, const std::vector<double>& point) {
  Segment frame(point.size(), 1);
  std::ranges::copy(point, frame.positions.begin());
  return model.support.empty() || is_supported(model.dynamics.space, model.support, frame, 0);
}

// Of the points that the data visited.
std::vector<double> lowest_point_of(const Candidate& model) {
  const Space& space = model.dynamics.space;
  std::vector<double> points;
  for (const SupportCell& cell : model.support) points.insert(points.end(), cell.centre.begin(), cell.centre.end());
  for (std::size_t cv = 0; model.support.empty() && cv < space.size(); ++cv)
    points.push_back(space[cv].lower + space[cv].span() / 2);
  const std::vector<double> energies = values_of(model.dynamics.free_energy, space.size(), points);
  const auto first = points.begin() + (std::ranges::min_element(energies) - energies.begin()) * std::ssize(space);
  return {first, first + std::ssize(space)};
}

// Adds a model's U and friction along one CV, through the point.
void add_cut(const Candidate& model, std::size_t colour, std::vector<double> point, std::size_t cv, Panel& energy_panel,
             Panel& friction_panel) {
  const Dynamics& dynamics = model.dynamics;
  const std::vector<double> places =
      Axis{cv, dynamics.space[cv].lower, dynamics.space[cv].lower + dynamics.space[cv].span(), kPointsOfCut}.centres();
  const double zero = properties_at(dynamics, lowest_point_of(model)).free_energy;
  Series energy{.label = model.name, .x = places, .colour = colour, .band = true};
  Series friction = energy;
  const auto append = [](Series& series, double value, double low, double high) {
    series.y.push_back(value);
    series.low.push_back(low);
    series.high.push_back(high);
  };
  for (const double place : places) {
    point[cv] = place;
    const LocalProperties at = properties_at(dynamics, point);
    const Band band = bands_at(dynamics, model.uncertainty, point)[0];
    const double shown = had_data_at(model, point) ? 1 : NAN;
    const double height = shown * (at.free_energy - zero) / dynamics.kT;
    append(energy, height, height - band.free_energy / dynamics.kT, height + band.free_energy / dynamics.kT);
    const double drag = shown * at.friction[cv * (point.size() + 1)];
    append(friction, drag, drag / std::exp(band.friction), drag * std::exp(band.friction));
  }
  energy_panel.series.push_back(std::move(energy));
  friction_panel.series.push_back(std::move(friction));
}

// From zero, so that a narrow band round a constant friction does not fill its panel; unless it spans decades.
void scale_friction(Panel& panel) {
  Range range{HUGE_VAL, 0};
  for (const Series& series : panel.series) {
    for (const auto* values : {&series.y, &series.high}) {
      for (const double value : *values) {
        if (value > 0) range = {std::min(range.lower, value), std::max(range.upper, value)};
      }
    }
  }
  panel.log_y = range.upper > 20 * range.lower;
  if (!panel.log_y && range.upper > 0) panel.y_range = Range{0, 1.1 * range.upper};
}

Figure cuts_with_bands(std::span<const Candidate> models) {
  const Space& space = models[0].dynamics.space;
  const std::vector<double> origin = lowest_point_of(models[0]);
  Figure figure{
      "bands",
      fmt::format("The free energy above its lowest point, and the friction, where there was data{}. The bands "
                  "are 95 % intervals from the noise of each model's own data.",
                  space.size() > 1 ? ": along each CV through " + point_text(origin) : ""),
      {},
      2};
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    Panel energy{.x_label = with_unit(space[cv].name, space[cv].unit), .y_label = "free energy / kT"};
    Panel friction{.x_label = energy.x_label, .y_label = "friction"};
    for (std::size_t k = 0; k < models.size(); ++k) add_cut(models[k], k + 1, origin, cv, energy, friction);
    scale_friction(friction);
    figure.panels.insert(figure.panels.end(), {energy, friction});
  }
  return figure;
}

void add_band_maps(const Candidate& model, Figure& figure) {
  const Space& space = model.dynamics.space;
  const auto range = [&](std::size_t cv) { return Range{space[cv].lower, space[cv].lower + space[cv].span()}; };
  HeatMap map{range(0), range(1), kCellsOfBandMap, std::vector<double>(kCellsOfBandMap * kCellsOfBandMap)};
  std::vector<double> points;
  for (std::size_t cell = 0; cell < map.values.size(); ++cell)
    points.insert(points.end(), {map.centre(cell).first, map.centre(cell).second});
  const std::vector<Band> bands = bands_at(model.dynamics, model.uncertainty, points);
  for (const bool of_energy : {true, false}) {
    for (std::size_t cell = 0; cell < bands.size(); ++cell) {
      const double width = of_energy ? bands[cell].free_energy / model.dynamics.kT : bands[cell].friction;
      map.values[cell] = had_data_at(model, {points[2 * cell], points[2 * cell + 1]}) ? width : NAN;
    }
    if (std::ranges::none_of(map.values, [](double width) { return std::isfinite(width); })) continue;
    figure.panels.push_back({.title = fmt::format("{}: {}", model.name, of_energy ? "free energy / kT" : "ln friction"),
                             .x_label = with_unit(space[0].name, space[0].unit),
                             .y_label = with_unit(space[1].name, space[1].unit),
                             .map = map});
  }
}

}  // namespace

Section bands_section(std::span<const Candidate> models) {
  Section section{"Uncertainty of the fit"};
  Figure maps{"band_maps", "The half-widths of those intervals, wherever there was data.", {}, 2};
  std::size_t known = 0;
  for (const Candidate& model : models) {
    if (model.uncertainty.energies.empty() && model.uncertainty.friction == 0) {
      section.blocks.emplace_back(Paragraph{model.name + " keeps no uncertainty of its own, so it has no bands."});
      continue;
    }
    ++known;
    if (model.dynamics.space.size() == 2) add_band_maps(model, maps);
  }
  if (known > 0) section.blocks.emplace_back(cuts_with_bands(models));
  if (!maps.panels.empty()) section.blocks.emplace_back(std::move(maps));
  return section;
}

}  // namespace sdgle
