#include "pipeline/jobs/inspect.hpp"

#include <algorithm>

#include "analysis/report/text.hpp"
#include "analysis/windows.hpp"
#include "core/error.hpp"
#include "core/progress.hpp"
#include "fit/thermal_energy.hpp"
#include "sampling/dataset_summary.hpp"

namespace sdgle {
namespace {

Json positive_or_null(double value) { return value > 0 ? Json(value) : Json(); }

Json window_as_json(const WindowSummary& window) {
  Json json;
  json["name"] = window.name;
  json["frames"] = window.frames;
  json["centre"] = window.centre;
  json["stiffness"] = window.stiffness;
  json["mean"] = window.mean;
  json["deviation"] = window.deviation;
  json["neighbour"] = window.neighbour;
  json["overlap"] = window.overlap;
  return json;
}

Json variable_as_json(const Variable& variable) {
  Json json;
  json["name"] = variable.name;
  json["unit"] = variable.unit;
  json["period"] = positive_or_null(variable.period);
  json["lower"] = variable.lower;
  json["upper"] = variable.upper;
  return json;
}

Json summary_as_json(const Summary& summary, const BiasSurvey& survey) {
  Json json;
  json["columns"] = Json::list();
  for (const ColumnSummary& column : summary.columns) json["columns"].push_back(column.name);
  json["frames"] = summary.frames;
  json["segments"] = summary.segments;
  json["dt"] = positive_or_null(summary.dt);
  json["time_unit"] = summary.time_unit;
  json["variables"] = Json::list();
  for (const Variable& variable : summary.space) json["variables"].push_back(variable_as_json(variable));
  json["velocity_columns"] = summary.velocities;
  json["statistics"] = summary.positions_alone.empty() ? "velocities" : "positions";
  json["statistics_reason"] = summary.positions_alone.empty() ? "the frames resolve them" : summary.positions_alone;
  json["files"] = Json::list();
  for (const FileSummary& file : summary.files) {
    Json entry;
    entry["name"] = file.name;
    entry["format"] = file.format;
    entry["frames"] = file.frames;
    json["files"].push_back(entry);
  }
  json["warnings"] = summary.doubts;
  json["notes"] = summary.notes;
  json["obstacles"] = summary.obstacles;
  for (const WindowSummary& window : survey.windows) json["windows"].push_back(window_as_json(window));
  return json;
}

void add_obstacle_to_fit(const InspectRequest& request, const Trajectories& data, Summary& summary) {
  const std::string obstacle = obstacle_to_fit(data, {.statistics = request.fitting.statistics});
  if (!obstacle.empty()) summary.obstacles.push_back(obstacle);
}

// The frames themselves are needed, so obstacles to reading them leave no survey.
BiasSurvey survey_biases(const InspectRequest& request, Summary& summary) {
  FitOptions thermal = request.fitting;
  set_thermal_energy(thermal, request.temperature);
  BiasSurvey survey;
  try {
    Recording read = request.data.read([&](const Summary& understood) { summary = understood; });
    if (read.temperature > 0) require_thermal_energy(thermal, read.temperature);
    if (read.data.biased()) survey = settle_biases(read.data, {thermal.kT, thermal.energy_unit});
    if (read.data.biased() && thermal.kT == 0)
      note("with --temperature or --kT, the biases are checked against the frames too");
    if (survey.obstacles.empty()) add_obstacle_to_fit(request, read.data, summary);
  } catch (const Error& problem) {
    if (summary.files.empty()) throw;
    if (summary.obstacles.empty()) summary.obstacles.emplace_back(problem.what());
  }
  std::ranges::copy(survey.notes, std::back_inserter(summary.notes));
  std::ranges::copy(survey.doubts, std::back_inserter(summary.doubts));
  std::ranges::copy(survey.obstacles, std::back_inserter(summary.obstacles));
  std::ranges::copy(survey.gaps, std::back_inserter(summary.obstacles));
  return survey;
}

}  // namespace

Options options_of(InspectRequest& request) {
  return joined({data_options("files", "Trajectory files; - is standard input", request.data),
                 thermal_options(request.fitting, request.temperature),
                 {statistics_option(request.fitting.statistics, request.data.reading),
                  instrument_option(request.fitting.instrument, request.data.reading),
                  time_unit_option(request.data.reading.time_unit)}});
}

Answer perform(const InspectRequest& request) {
  const DataInput& data = request.data;
  Summary summary;
  BiasSurvey survey;
  if (data.files.size() == 1 && data.umbrella.empty() && data.has_dataset()) {
    summary = summarise_dataset(load_dataset(data.files[0]), data.files[0].string());
  } else {
    survey = survey_biases(request, summary);
  }
  warn_of_doubts(summary);
  for (const std::string& obstacle : summary.obstacles) warn("fit would stop: " + obstacle);
  const std::string windows = survey.windows.empty() ? "" : "\n" + to_text(windows_table(survey));
  return {describe(summary) + windows, summary_as_json(summary, survey)};
}

}  // namespace sdgle
