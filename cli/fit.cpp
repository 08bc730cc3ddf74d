#include "fit/fit.hpp"

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>

#include "analysis/fit_summary.hpp"
#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/output_guards.hpp"
#include "core/progress.hpp"
#include "core/text.hpp"
#include "fit/thermal_energy.hpp"
#include "sampling/dataset_summary.hpp"

namespace sdgle {
namespace {

struct FitArguments {
  std::vector<std::filesystem::path> inputs;
  std::filesystem::path output;
  std::filesystem::path reuse;
  ReadOptions reading;
  FitOptions fitting;
  double temperature = 0;
  bool json = false;

  // JSON has standard output to itself.
  void say(const std::string& text) const { json ? note(trimmed(text)) : print_result(text); }
};

Model fit_to_files(const FitArguments& arguments, FitOptions options) {
  if (options.kT == 0 && options.reuse != nullptr) {
    options.kT = options.reuse->kT;
    options.energy_unit = options.reuse->energy_unit;
  }
  if (options.kT == 0) fail<UsageError>("kT is not known: give --kT X, or --temperature K");
  ReadOptions reading = arguments.reading;
  if (options.reuse != nullptr) reading.like = options.reuse->space;
  const Trajectories data = read_trajectories(arguments.inputs, reading, [&](const Summary& summary) {
    arguments.say(describe(summary));
    warn_of_doubts(summary);
    options.warnings = summary.doubts;
    if (options.time_unit.empty()) options.time_unit = summary.time_unit;
  });
  arguments.say(fmt::format("{}\n", trimmed(fmt::format("kT = {:.6g} {}", options.kT, options.energy_unit))));
  return fit(data, options);
}

Model fit_to_dataset(const FitArguments& arguments, const FitOptions& options) {
  const std::string name = arguments.inputs.front().string();
  if (arguments.inputs.size() > 1) fail<UsageError>("a dataset is fitted alone: give no other file with it");
  if (!arguments.reading.is_default()) {
    fail<UsageError>("{} is a dataset: leave out --columns, --velocity-columns, --period, --dt, --stride and --skip",
                     name);
  }
  const Dataset dataset = load_dataset(arguments.inputs.front());
  arguments.say(describe(summarise_dataset(dataset, name)));
  return fit(dataset, options);
}

void run_fit(const FitArguments& arguments) {
  FitOptions options = arguments.fitting;
  set_thermal_energy(options, arguments.temperature);
  options.checkpoint = arguments.output.string() + ".checkpoint";
  std::vector<std::filesystem::path> sources = arguments.inputs;
  std::optional<Model> reused;
  if (!arguments.reuse.empty()) {
    options.reuse = &reused.emplace(load_model(arguments.reuse));
    sources.push_back(arguments.reuse);
  }
  for (const std::filesystem::path& output : {arguments.output, options.checkpoint}) {
    require_not_an_input(output, sources);
    require_writable(output);
  }
  const bool from_dataset = std::any_of(arguments.inputs.begin(), arguments.inputs.end(), is_dataset);
  const Model model = from_dataset ? fit_to_dataset(arguments, options) : fit_to_files(arguments, options);
  save_model(model, arguments.output);
  std::error_code ignored;
  std::filesystem::remove(options.checkpoint, ignored);
  arguments.say(fmt::format("wrote {}: {} memory, {} features, time step {:.6g}\n", arguments.output.string(),
                            model.state_dependent() ? "state-dependent" : "constant", model.features(),
                            model.time_step));
  print_result(arguments.json ? summary_json(model).text() : summary_text(model));
}

void add_unit_options(Command& command, FitArguments& arguments) {
  command.add("--kT", "X", "The thermal energy, in any unit", set_positive(arguments.fitting.kT));
  command.add("--temperature", "K", "The temperature in kelvin, instead of --kT", set_positive(arguments.temperature));
  command.add("--energy-unit", "UNIT", "kJ/mol (default), kcal/mol, eV or hartree",
              [&arguments](const std::string& value) {
                arguments.fitting.energy_unit = energy_units()[parse_choice(value, energy_units())];
              });
  command.add("--time-unit", "UNIT", "The name of the data's unit of time, for reports",
              set_text(arguments.fitting.time_unit));
}

void add_model_options(Command& command, FitOptions& options) {
  command.add("--memory", "KIND", "state-dependent (default) or constant", [&options](const std::string& value) {
    const bool constant = parse_choice(value, {"state-dependent", "constant"}) == 1;
    options.memory = constant ? MemoryKind::kConstant : MemoryKind::kStateDependent;
  });
  command.add("--features", "N", "Features of the memory, each with an entry for every CV",
              set_count(options.features, 1, limits::kFeatures));
  command.add("--loss", "KIND", "response (default) or encoder", [&options](const std::string& value) {
    options.loss = parse_choice(value, {"response", "encoder"}) == 1 ? LossKind::kEncoder : LossKind::kResponse;
  });
  command.add("--anchors", "N", "Points at which the correlations are measured",
              set_count(options.anchors, 1, limits::kAnchors));
  command.add("--steps", "N", "Training steps for the memory", set_count(options.steps, 1, limits::kTrainingSteps));
  command.add("--lag-range", "T", "The longest lag that is fitted", set_positive(options.lag_range));
  command.add("--history", "T", "Encoder loss: how far back the encoder looks", set_positive(options.encoder_history));
  command.add("--covariance-weight", "X", "Encoder loss: the weight of the covariance penalty",
              set_positive(options.covariance_weight));
  command.add("--refinements", "N", "Rounds with the simulator in the loop", [&options](const std::string& value) {
    options.refinements = static_cast<int>(parse_count(value, 0, limits::kRefinements));
  });
  command.add("--effort", "X", "Scales the work (default 1); 0.1 gives a rough model",
              [&options](const std::string& value) {
                set_positive(options.effort)(value);
                if (options.effort > limits::kEffort) fail("give at most {}", limits::kEffort);
              });
}

}  // namespace

Command fit_command() {
  const auto arguments = std::make_shared<FitArguments>();
  Command command{"fit", "Fit a model to equilibrium trajectories, or to a dataset from sample"};
  add_paths(command, "files", "Trajectory files (- is standard input), or one dataset", arguments->inputs);
  command.add("-o,--output", "MODEL", "The model file to write", set_path(arguments->output)).required = true;
  add_unit_options(command, *arguments);
  add_read_options(command, arguments->reading);
  add_statistics_option(command, arguments->reading, arguments->fitting.statistics);
  add_model_options(command, arguments->fitting);
  command.add("--json", "", "Print the summary as JSON", set_flag(arguments->json));
  command.add("--reuse", "MODEL", "Keep this model's free energy and mass, and fit only the memory",
              set_path(arguments->reuse));
  add_seed(command, arguments->fitting.seed);
  add_threads_and_quiet(command);
  command.run = [arguments] { run_fit(*arguments); };
  return command;
}

}  // namespace sdgle
