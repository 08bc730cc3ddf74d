#include <memory>

#include <nlohmann/json.hpp>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "core/progress.hpp"
#include "sampling/dataset_summary.hpp"

namespace sdgle {
namespace {

struct InspectArguments {
  std::vector<std::filesystem::path> files;
  ReadOptions reading;
  Statistics statistics = Statistics::kAuto;
  bool json = false;
};

std::string summary_as_json(const Summary& summary) {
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
  return result.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

void run_inspect(const InspectArguments& arguments) {
  const std::filesystem::path& first = arguments.files.front();
  const Summary summary = arguments.files.size() == 1 && is_dataset(first)
                              ? summarise_dataset(load_dataset(first), first.string())
                              : inspect_trajectories(arguments.files, arguments.reading);
  print_result(arguments.json ? summary_as_json(summary) : describe(summary));
  warn_of_doubts(summary);
  for (const std::string& obstacle : summary.obstacles) warn("fit would stop: " + obstacle);
}

}  // namespace

Command inspect_command() {
  const auto arguments = std::make_shared<InspectArguments>();
  Command command{"inspect", "Show what is understood of trajectory files, and what is doubtful"};
  add_paths(command, "files", "Trajectory files; - is standard input", arguments->files);
  add_read_options(command, arguments->reading);
  add_statistics_option(command, arguments->reading, arguments->statistics);
  command.add("--json", "", "Print JSON", set_flag(arguments->json));
  add_threads_and_quiet(command);
  command.run = [arguments] { run_inspect(*arguments); };
  return command;
}

}  // namespace sdgle
