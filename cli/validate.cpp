#include "analysis/validate.hpp"

#include <algorithm>
#include <memory>

#include "analysis/report/text.hpp"
#include "analysis/windows.hpp"
#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "core/error.hpp"
#include "core/output_guards.hpp"
#include "core/progress.hpp"

namespace sdgle {
namespace {

struct ValidateRequest {
  std::vector<std::filesystem::path> models;
  DataArguments reference;
  std::filesystem::path output;
  std::vector<std::string> states;
  std::string dwell;
  ValidateOptions options;
};

using NamedModels = std::vector<std::pair<std::string, Model>>;

// By their stems, or by their whole paths where two stems are equal.
NamedModels load_models(const std::vector<std::filesystem::path>& paths) {
  NamedModels models;
  models.reserve(paths.size());
  for (const std::filesystem::path& path : paths) {
    const bool unique =
        std::ranges::count(paths, path.stem(), &std::filesystem::path::stem) == 1 && path.stem() != "MD";
    models.emplace_back((unique ? path.stem() : path).string(), load_model(path));
  }
  return models;
}

// From LEVEL or CV:LEVEL.
Dwell parse_dwell(const std::string& text, const Space& space) {
  const std::size_t colon = text.rfind(':');
  Dwell dwell;
  try {
    const std::vector<double> level = parse_numbers(text.substr(colon + 1));
    if (level.size() != 1) fail("expected one level");
    dwell.level = level[0];
    if (colon == std::string::npos && space.size() > 1) fail("name the CV too, as in {}:{}", space[0].name, text);
    if (colon != std::string::npos) {
      const auto named = std::ranges::find(space, text.substr(0, colon), &Variable::name);
      if (named == space.end()) fail("the model has no such CV; its first is '{}'", space[0].name);
      dwell.cv = static_cast<std::size_t>(named - space.begin());
    }
  } catch (const Error& problem) {
    fail<UsageError>("--dwell {}: {}", text, problem.what());
  }
  return dwell;
}

void validate_windows(const ValidateRequest& request, const NamedModels& models, Trajectories data,
                      std::span<const std::filesystem::path> inputs) {
  const ValidateOptions& options = request.options;
  if (options.choices.dwell || options.time > 0 || options.choices.lag_range > 0) {
    fail<UsageError>("--dwell, --time and --lag-range are for an unbiased reference");
  }
  const BiasedValidation validation =
      validate_under_biases(models, std::move(data), options.choices.states, options.warnings, options.seed);
  write_report(validation.report, request.output, inputs);
  for (const std::string& warning : validation.warnings) warn(printable(warning));
  print_result(fmt::format("{}The report is {}\n", validation.summary, (request.output / "report.html").string()));
}

void run_validate(ValidateRequest& request) {
  const NamedModels named = load_models(request.models);
  std::vector<Candidate> models;
  models.reserve(named.size());
  for (const auto& [name, model] : named) models.push_back(candidate_of(name, model));
  const Space& space = models.front().dynamics.space;
  request.options.choices.states = parse_states(space, request.states);
  if (!request.dwell.empty()) request.options.choices.dwell = parse_dwell(request.dwell, space);
  read_like(named.front().second, request.reference.reading);
  request.reference.reading.needs_velocities =
      std::ranges::none_of(models, [](const Candidate& model) { return model.frame_interval > 0; });
  Umbrella read = request.reference.read([&](const Summary& summary) {
    for (const std::string& doubt : summary.doubts) request.options.warnings.push_back("In the reference: " + doubt);
  });

  const FolderLock lock(request.output);
  require_writable(request.output / "report.html");
  std::vector<std::filesystem::path> inputs = read.files;
  inputs.insert(inputs.end(), request.models.begin(), request.models.end());
  if (read.data.biased()) return validate_windows(request, named, std::move(read.data), inputs);
  const Validation validation = validate(models, read.data, request.options);
  write_report(validation_report(validation), request.output, inputs);

  for (const std::string& warning : validation.warnings) warn(printable(warning));
  std::string text;
  for (const Assessment& model : validation.models) {
    const Paragraph verdict = verdict_on(model);
    text += fmt::format("{} {}\n\n", printable(verdict.heading), printable(verdict.text));
  }
  print_result(fmt::format("{}{}\nThe report is {}\n", text, to_text(error_table(validation)),
                           (request.output / "report.html").string()));
}

}  // namespace

Command validate_command() {
  const auto request = std::make_shared<ValidateRequest>();
  Command command{"validate", "Simulate models and compare them with MD, in one HTML report"};
  add_paths(command, "MODEL", "Models of one system", request->models);
  add_inputs(command, "--reference", "MD trajectories", request->reference);
  command
      .add("-o,--output", "DIR", "The folder for report.html, metrics.json and the CSV files",
           set_path(request->output))
      .required = true;
  command
      .add("--state", "NAME:CENTRE:RADIUS",
           "A state for rates and conditional correlations; by default the basins of the reference",
           append_text(request->states))
      .repeated = true;
  command.add("--dwell", "[CV:]LEVEL", "Compare the times spent above this level", set_text(request->dwell));
  command.add("--time", "T",
              "Time to simulate of each model, over all replicas; by default about four times the reference",
              set_positive(request->options.time));
  command.add("--lag-range", "T", "The longest lag of the velocity correlations; by default until they decay",
              set_positive(request->options.choices.lag_range));
  add_seed(command, request->options.seed);
  add_threads_and_quiet(command);
  command.run = [request] { run_validate(*request); };
  return command;
}

}  // namespace sdgle
