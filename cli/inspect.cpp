#include <memory>

#include <nlohmann/json.hpp>

#include "analysis/report/text.hpp"
#include "analysis/windows.hpp"
#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "core/error.hpp"
#include "core/progress.hpp"
#include "fit/thermal_energy.hpp"
#include "sampling/dataset_summary.hpp"

namespace sdgle {
namespace {

struct InspectArguments {
  DataArguments inputs;
  FitOptions thermal;
  double temperature = 0;
  Statistics statistics = Statistics::kAuto;
  bool json = false;
};

std::string summary_as_json(const Summary& summary, const BiasSurvey& survey) {
  using Json = nlohmann::ordered_json;
  const auto or_null = [](double value) { return value > 0 ? Json(value) : Json(); };
  Json result = {
      {"columns", Json::array()},
      {"frames", summary.frames},
      {"segments", summary.segments},
      {"dt", or_null(summary.dt)},
      {"time_unit", summary.time_unit},
      {"variables", Json::array()},
      {"velocity_columns", summary.velocities},
      {"statistics", summary.positions_alone.empty() ? "velocities" : "positions"},
      {"statistics_reason", summary.positions_alone.empty() ? "the frames resolve them" : summary.positions_alone},
      {"files", Json::array()},
      {"warnings", summary.doubts},
      {"obstacles", summary.obstacles}};
  for (const ColumnSummary& column : summary.columns) result["columns"].push_back(column.name);
  for (const Variable& variable : summary.space) {
    result["variables"].push_back({{"name", variable.name},
                                   {"unit", variable.unit},
                                   {"period", or_null(variable.period)},
                                   {"lower", variable.lower},
                                   {"upper", variable.upper}});
  }
  for (const FileSummary& file : summary.files) {
    result["files"].push_back({{"name", file.name}, {"format", file.format}, {"frames", file.frames}});
  }
  for (const WindowSummary& window : survey.windows) {
    result["windows"].push_back({{"name", window.name},
                                 {"frames", window.frames},
                                 {"centre", window.centre},
                                 {"stiffness", window.stiffness},
                                 {"mean", window.mean},
                                 {"deviation", window.deviation},
                                 {"neighbour", window.neighbour},
                                 {"overlap", window.overlap}});
  }
  return result.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

void add_obstacle_to_fit(const InspectArguments& arguments, const Trajectories& data, Summary& summary) {
  const std::string obstacle = obstacle_to_fit(data, {.statistics = arguments.statistics});
  if (!obstacle.empty()) summary.obstacles.push_back(obstacle);
}

Summary inspect_frames(const InspectArguments& arguments) {
  Summary summary;
  try {
    add_obstacle_to_fit(arguments, arguments.inputs.read([&](const Summary& understood) { summary = understood; }).data,
                        summary);
  } catch (const Error&) {
    if (summary.obstacles.empty()) throw;
  }
  return summary;
}

// The frames themselves are needed, so obstacles to reading them leave no survey.
BiasSurvey survey_biases(const InspectArguments& arguments, Summary& summary) {
  FitOptions thermal = arguments.thermal;
  set_thermal_energy(thermal, arguments.temperature);
  BiasSurvey survey;
  try {
    Umbrella read = arguments.inputs.read([&](const Summary& understood) { summary = understood; });
    if (read.temperature > 0) require_thermal_energy(thermal, read.temperature);
    survey = settle_biases(read.data, thermal.kT);
    if (survey.obstacles.empty()) add_obstacle_to_fit(arguments, read.data, summary);
  } catch (const Error& problem) {
    if (summary.files.empty()) throw;
    if (summary.obstacles.empty()) summary.obstacles.emplace_back(problem.what());
  }
  if (thermal.kT == 0) note("with --temperature or --kT, the biases are checked against the frames too");
  std::ranges::copy(survey.doubts, std::back_inserter(summary.doubts));
  std::ranges::copy(survey.obstacles, std::back_inserter(summary.obstacles));
  std::ranges::copy(survey.gaps, std::back_inserter(summary.obstacles));
  return survey;
}

void run_inspect(const InspectArguments& arguments) {
  const DataArguments& inputs = arguments.inputs;
  Summary summary;
  BiasSurvey survey;
  if (inputs.files.empty() || !inputs.umbrella.empty() || !inputs.reading.bias_columns.empty()) {
    survey = survey_biases(arguments, summary);
  } else if (inputs.files.size() == 1 && is_dataset(inputs.files[0])) {
    summary = summarise_dataset(load_dataset(inputs.files[0]), inputs.files[0].string());
  } else {
    summary = inspect_frames(arguments);
  }
  const std::string windows = survey.windows.empty() ? "" : "\n" + to_text(windows_table(survey));
  print_result(arguments.json ? summary_as_json(summary, survey) : describe(summary) + windows);
  warn_of_doubts(summary);
  for (const std::string& obstacle : summary.obstacles) warn("fit would stop: " + obstacle);
}

}  // namespace

Command inspect_command() {
  const auto arguments = std::make_shared<InspectArguments>();
  Command command{"inspect", "Show what is understood of trajectory files, and what is doubtful"};
  add_inputs(command, "files", "Trajectory files; - is standard input", arguments->inputs);
  add_thermal_options(command, arguments->thermal, arguments->temperature);
  add_statistics_option(command, arguments->inputs.reading, arguments->statistics);
  command.add("--json", "", "Print JSON", set_flag(arguments->json));
  add_threads_and_quiet(command);
  command.run = [arguments] { run_inspect(*arguments); };
  return command;
}

}  // namespace sdgle
