#include <algorithm>
#include <cmath>

#include "analysis/report/text.hpp"
#include "pipeline/run.hpp"
#include "sampling/consensus/terrain.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kMostWalkerPoints = 2000;
constexpr std::size_t kMostWalkerPlanes = 3;

// The centres of each outcome, with CV `y` against CV `x`, or against the round when there is no `x`.
Panel walker_panel(const Dataset& data, std::optional<std::size_t> x, std::size_t y) {
  const Space& space = data.free_runs.space;
  std::vector<Series> series{{.label = "reached", .stroke = Stroke::kPoints, .colour = 1},
                             {.label = "unreachable", .stroke = Stroke::kPoints, .colour = 2},
                             {.label = "blew up", .stroke = Stroke::kPoints, .colour = 3}};
  const std::size_t stride = 1 + data.forces.size() / kMostWalkerPoints;
  for (std::size_t round = 0; round < data.history.size(); ++round) {
    const std::vector<Visit>& visits = data.history[round].visits;
    for (std::size_t walker = 0; walker < visits.size(); ++walker) {
      const Visit& visit = visits[walker];
      if (visit.outcome == Outcome::kReached && (walker + round) % stride != 0) continue;
      Series& points = series[std::min<std::size_t>(static_cast<std::size_t>(visit.outcome), 2)];
      points.x.push_back(x ? visit.centre[*x] : static_cast<double>(round + 1));
      points.y.push_back(visit.centre[y]);
    }
  }
  std::erase_if(series, [](const Series& points) { return points.x.empty(); });
  return {.x_label = x ? with_unit(space[*x].name, space[*x].unit) : "round",
          .y_label = with_unit(space[y].name, space[y].unit),
          .series = std::move(series)};
}

Figure walker_figure(const Dataset& data) {
  Figure figure{"sampling_walkers", "Where the walkers went: the centres of their restraints."};
  const std::size_t m = data.free_runs.space.size();
  for (std::size_t cv = 0; cv < m; ++cv) figure.panels.push_back(walker_panel(data, {}, cv));
  for (std::size_t cv = 1; cv < std::min(m, 1 + kMostWalkerPlanes); ++cv) {
    figure.panels.push_back(walker_panel(data, cv - 1, cv));
  }
  return figure;
}

std::string force_axis_label(std::string_view quantity, const Dataset& data, std::size_t cv) {
  const Variable& variable = data.free_runs.space[cv];
  const bool known = !data.energy_unit.empty() && !variable.unit.empty();
  return with_unit(fmt::format("{} along {}", quantity, variable.name),
                   known ? fmt::format("{}/{}", data.energy_unit, variable.unit) : "");
}

Figure residual_figure(const Dataset& data) {
  Figure figure{"sampling_residual",
                "How far each round's mean forces were from the free energy learned before them (root mean square). "
                "Once this has fallen to the forces' own noise, more rounds only average that noise."};
  for (std::size_t cv = 0; cv < data.free_runs.space.size(); ++cv) {
    Series residual{.label = "residual", .colour = 1};
    Series noise{.label = "noise of the forces", .stroke = Stroke::kDashed};
    for (const Round& round : data.history) {
      residual.x.push_back(static_cast<double>(residual.x.size() + 1));
      residual.y.push_back(round.residual.empty() ? NAN : round.residual[cv]);
      noise.y.push_back(round.noise.empty() ? NAN : round.noise[cv]);
    }
    noise.x = residual.x;
    figure.panels.push_back({.x_label = "round",
                             .y_label = force_axis_label("residual", data, cv),
                             .series = {std::move(residual), std::move(noise)},
                             .log_y = true});
  }
  return figure;
}

// Against q for one CV, and against the model's force for more.
Figure mean_force_figure(const Dataset& data, const Dynamics& model) {
  const Space& space = data.free_runs.space;
  const std::size_t m = space.size();
  std::vector<ForceSample> shown;
  const std::size_t stride = 1 + data.forces.size() / kMostWalkerPoints;
  for (std::size_t i = 0; i < data.forces.size(); i += stride) shown.push_back(data.forces[i]);
  std::ranges::sort(shown, {}, &ForceSample::position);
  const std::vector<double> learned = field_at_samples(model.free_energy, shown);
  Figure figure{"sampling_forces", "The mean forces of the restrained runs, and the model's −∇U."};
  for (std::size_t cv = 0; cv < m; ++cv) {
    Series measured{.label = "restrained runs", .stroke = Stroke::kPoints};
    Series fitted{.label = "model", .colour = 1};
    for (std::size_t i = 0; i < shown.size(); ++i) {
      fitted.y.push_back(-learned[i * (1 + m) + 1 + cv]);
      measured.x.push_back(m == 1 ? shown[i].position[0] : fitted.y.back());
      measured.y.push_back(shown[i].force[cv]);
    }
    if (m > 1) std::ranges::sort(fitted.y);
    fitted.x = m == 1 ? measured.x : fitted.y;
    figure.panels.push_back({.x_label = m == 1 ? with_unit(space[0].name, space[0].unit) : "the model's force",
                             .y_label = force_axis_label("force", data, cv),
                             .series = {std::move(measured), std::move(fitted)}});
  }
  return figure;
}

}  // namespace

void add_sampling_section(Report& report, const Dataset& data, const Dynamics& model) {
  Section section{"Sampling"};
  for (const std::string& doubt : sampling_doubts(data)) section.blocks.emplace_back(Paragraph{doubt, Tone::kFair});
  Table totals{.header = {"Quantity", "Amount"}};
  const auto total = [&](const char* key, const std::string& label, auto value) {
    report.metrics["sampling"][key] = value;
    totals.rows.push_back({label, static_cast<double>(value)});
  };
  total("rounds", "Rounds", data.history.size());
  total("force_evaluations", "Force evaluations", data.force_evaluations());
  total("mean_forces", "Mean forces", data.forces.size());
  total("unreachable", "Centres that could not be reached", data.count(Outcome::kUnreachable));
  total("blow_ups", "Runs that blew up", data.count(Outcome::kBlewUp) + data.count(Outcome::kFreeRunLost));
  total("free_runs", "Free runs", data.free_runs.segments.size());
  total("free_time", with_unit("Time in free runs", data.time_unit),
        static_cast<double>(data.free_runs.frames()) * data.free_runs.dt);
  section.blocks.emplace_back(std::move(totals));
  section.blocks.emplace_back(walker_figure(data));
  section.blocks.emplace_back(residual_figure(data));
  section.blocks.emplace_back(mean_force_figure(data, model));
  report.sections.push_back(std::move(section));
}

}  // namespace sdgle
