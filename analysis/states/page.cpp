// The states that were found, for a terminal, for programs and as a page.
#include <algorithm>
#include <cmath>

#include <fmt/ranges.h>

#include "analysis/rates.hpp"
#include "analysis/report/text.hpp"
#include "analysis/states/network.hpp"
#include "analysis/states/states.hpp"
#include "files/table.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kPlottedFrames = 4000;

std::vector<double> times_between_states(const FoundStates& states) {
  std::vector<double> times(std::max<std::size_t>(states.found.count, 1) - 1);
  for (std::size_t k = 0; k < times.size(); ++k) times[k] = states.found.times[k] * states.data.dt;
  return times;
}

bool is_resolved(const FoundStates& states, double frames) {
  return frames >= static_cast<double>(states.found.linear.lag) / 2;
}

// The slowest of the motions within the states; NaN if it is over before the lag can show it.
double time_within_states(const FoundStates& states) {
  const std::size_t next = std::max<std::size_t>(states.found.count, 1) - 1;
  const std::vector<double>& times = states.found.times;
  return next < times.size() && is_resolved(states, times[next]) ? times[next] * states.data.dt : NAN;
}

std::string time_text(const FoundStates& states, double time) {
  if (std::isinf(time)) return "longer than the runs";
  return states.data.time_unit.empty() ? rounded(time) : rounded(time) + " " + printable(states.data.time_unit);
}

// Frames from all over the data, and as many of a rare state as of a common one.
std::vector<Series> scatter_of_states(const FoundStates& states, std::size_t x, std::size_t y) {
  const Metastability& found = states.found;
  std::vector<Series> clouds;
  for (std::int32_t label = -1; std::cmp_less(label, found.count); ++label) {
    Series cloud{label < 0 ? "in no core" : states.states[label].name,
                 {},
                 {},
                 Stroke::kPoints,
                 static_cast<std::size_t>(label + 1)};
    const std::size_t every =
        1 + static_cast<std::size_t>(std::ranges::count(found.labels, label)) * 12 / kPlottedFrames;
    for (std::size_t frame = 0, seen = 0; frame < found.labels.size(); ++frame) {
      if (found.labels[frame] != label || seen++ % every != 0) continue;
      cloud.x.push_back(found.coordinates.series(x)[frame]);
      cloud.y.push_back(found.coordinates.series(y)[frame]);
    }
    if (!cloud.x.empty()) clouds.push_back(std::move(cloud));
  }
  return clouds;
}

Figure slow_figure(const FoundStates& states) {
  const Metastability& found = states.found;
  Figure figure{"slow_coordinates",
                "The slowest coordinates through all the runs, one after another, and against each other."};
  const auto name = [](std::size_t cv) { return fmt::format("slow coordinate {}", cv + 1); };
  const std::size_t shown =
      std::min<std::size_t>({found.coordinates.size, 3, std::max<std::size_t>(found.count, 3) - 1});
  for (std::size_t cv = 0; cv < shown; ++cv) {
    Series trace{.stroke = Stroke::kThin};
    for (std::size_t frame = 0; frame < found.labels.size(); frame += 1 + found.labels.size() / kPlottedFrames) {
      trace.x.push_back(static_cast<double>(frame) * states.data.dt);
      trace.y.push_back(found.coordinates.series(cv)[frame]);
    }
    figure.panels.push_back({"", with_unit("time", states.data.time_unit), name(cv), {std::move(trace)}});
  }
  for (std::size_t y = 1; y < shown; ++y) {
    for (std::size_t x = 0; x < y; ++x)
      figure.panels.push_back({"", name(x), name(y), scatter_of_states(states, x, y)});
  }
  return figure;
}

Figure spectrum_figure(const FoundStates& states) {
  Series between{"between the states", {}, {}, Stroke::kPoints, 1};
  Series within{"within them", {}, {}, Stroke::kPoints, 0};
  for (std::size_t k = 0; k < std::min(states.found.times.size(), states.found.count + 6); ++k) {
    if (k + 1 >= states.found.count && !is_resolved(states, states.found.times[k])) break;
    Series& series = k + 1 < states.found.count ? between : within;
    series.x.push_back(static_cast<double>(k + 1));
    series.y.push_back(states.found.times[k] * states.data.dt);
  }
  return {"timescales",
          "The relaxation times of the slowest processes. The states are parted by those above the gap. Those that are "
          "over before half the lag are not drawn.",
          {{.x_label = "process",
            .y_label = with_unit("time", states.data.time_unit),
            .series = {between, within},
            .log_y = true}}};
}

Table typical_table(const FoundStates& states) {
  Table table{"typical_frames",
              "The frames nearest to each state's middle, each from another visit. They count from 0 in their file.",
              {"state", "file", "frame"}};
  for (std::size_t state = 0; state < states.portraits.size(); ++state) {
    for (const TypicalFrame& frame : states.portraits[state].frames)
      table.rows.push_back({states.states[state].name, frame.file, static_cast<double>(frame.frame)});
  }
  return table;
}

Table passage_table(const FoundStates& states) {
  Rates rates{states.states, states.kinetics, states.data.dt, states.data.time_unit};
  Table table = rate_tables(rates).front();
  table.caption = "The transitions that were counted between the cores, with 95 % intervals.";
  return table;
}

}  // namespace

std::string states_heading(const FoundStates& states) {
  const double within = time_within_states(states);
  if (states.found.count == 0 && !states.found.has_slow_process())
    return "No slow process, and so no states: the features forget their past within two frames.";
  if (states.found.count == 0) {
    return fmt::format(
        "No metastable states: no slow process crosses a barrier that these features show. The slowest motion takes "
        "{}.",
        time_text(states, within));
  }
  std::vector<std::string> times;
  for (const double time : times_between_states(states)) times.push_back(time_text(states, time));
  return fmt::format(
      "{} states. Relaxation between them takes {}, and within them {}.", states.found.count, fmt::join(times, ", "),
      std::isnan(within) ? "under " + time_text(states, static_cast<double>(states.found.linear.lag) * states.data.dt)
                         : time_text(states, within));
}

Table states_table(const FoundStates& states) {
  Table table{"states",
              "A frame belongs to the state whose core it was last in. Intervals are 95 %.",
              {"state", "population", with_unit("lifetime", states.data.time_unit), "entries",
               "set apart by (its mean, against the others')"}};
  for (std::size_t state = 0; state < states.portraits.size(); ++state) {
    const StatePortrait& portrait = states.portraits[state];
    std::vector<std::string> marks(portrait.distinctions.size());
    std::ranges::transform(portrait.distinctions, marks.begin(), [&](const Distinction& mark) {
      return fmt::format("{} {:.3g} ({:.3g})", states.data.space[mark.feature].name, mark.inside, mark.outside);
    });
    table.rows.push_back({states.states[state].name, estimate_text(states.kinetics.states[state].population),
                          estimate_text(portrait.lifetime), static_cast<double>(states.kinetics.states[state].entries),
                          fmt::format("{}", fmt::join(marks, ", "))});
  }
  return table;
}

std::string to_text(const FoundStates& states) {
  const std::string text = states_heading(states) + "\n";
  const std::string origin = fmt::format(
      "From {} in {} of {}; the slow coordinates are {}.\n", files::counted(states.data.space.size(), "feature"),
      files::counted(states.data.segments, "run"), files::counted(states.data.frames, "frame") + " in all",
      states.found.trial.kept ? "those of a network" : "linear");
  return states.found.count == 0 ? text + origin
                                 : fmt::format("{}\n{}\n{}", text, to_text(states_table(states)), origin);
}

Json to_json(const FoundStates& states) {
  Json json;
  json["timescales"] = times_between_states(states);
  json["next_timescale"] = time_within_states(states);
  json["states"] = Json::list();
  for (std::size_t index = 0; index < states.portraits.size(); ++index) {
    const StatePortrait& portrait = states.portraits[index];
    Json state;
    state["name"] = states.states[index].name;
    state["population"] = states.kinetics.states[index].population.value;
    state["lifetime"] = portrait.lifetime.value;
    state["entries"] = states.kinetics.states[index].entries;
    for (const Distinction& mark : portrait.distinctions) {
      Json column;
      column["name"] = states.data.space[mark.feature].name;
      column["mean"] = mark.inside;
      column["mean_elsewhere"] = mark.outside;
      column["separation"] = mark.separation;
      state["columns"].push_back(column);
    }
    for (const TypicalFrame& typical : portrait.frames) {
      Json frame;
      frame["file"] = typical.file;
      frame["frame"] = typical.frame;
      frame["index"] = typical.index;
      state["typical_frames"].push_back(frame);
    }
    json["states"].push_back(state);
  }
  json["transitions"] = kinetics_json(states.kinetics, states.states)["transitions"];
  json["answer"] = states_heading(states);
  json["features"] = states.data.space.size();
  json["frames"] = states.data.frames;
  json["dt"] = states.data.dt;
  json["time_unit"] = states.data.time_unit;
  json["lag"] = static_cast<double>(states.found.linear.lag) * states.data.dt;
  json["network"] = states.found.trial.kept;
  json["warnings"] = states.warnings;
  return json;
}

Report states_report(const FoundStates& states) {
  Report report{"Metastable states", states_heading(states), {{"States"}}, to_json(states)};
  auto& summary = report.sections[0].blocks;
  for (const std::string& warning : states.warnings) summary.emplace_back(Paragraph{warning, Tone::kFair, "Warning:"});
  if (states.found.count > 0) {
    summary.emplace_back(states_table(states));
    report.sections.push_back(
        network_section(states.kinetics, states.states, states.data.time_unit, report.metrics["flux_routes"]));
    report.sections.back().blocks.emplace_back(passage_table(states));
  } else {
    summary.emplace_back(Paragraph{states_heading(states)});
  }
  report.sections.push_back({"Slow processes", {spectrum_figure(states), slow_figure(states)}});
  if (states.found.count > 0) report.sections.push_back({"Typical frames", {typical_table(states)}});
  return report;
}

}  // namespace sdgle
