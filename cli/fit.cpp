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
#include "files/energy_grid.hpp"
#include "fit/thermal_energy.hpp"
#include "sampling/dataset_summary.hpp"

namespace sdgle {
namespace {

struct FitArguments {
  DataArguments inputs;
  std::filesystem::path output;
  std::filesystem::path reuse;
  std::filesystem::path grid;
  FitOptions fitting;
  double temperature = 0;
  bool json = false;

  // JSON has standard output to itself.
  void say(const std::string& text) const { json ? note(trimmed(text)) : print_result(text); }
};

// Before any long work.
void require_free_outputs(const FitArguments& arguments, const FitOptions& options,
                          std::vector<std::filesystem::path> sources) {
  sources.insert(sources.end(), {arguments.reuse, arguments.grid, arguments.inputs.umbrella});
  for (const std::filesystem::path& output : {arguments.output, options.checkpoint}) {
    require_not_an_input(output, sources);
    require_writable(output);
  }
}

Model fit_to_files(const FitArguments& arguments, FitOptions options) {
  if (options.kT == 0 && options.reuse != nullptr) {
    options.kT = options.reuse->kT;
    options.energy_unit = options.reuse->energy_unit;
  }
  DataArguments inputs = arguments.inputs;
  if (options.kT == 0 && inputs.umbrella.empty() && !inputs.files.empty()) require_thermal_energy(options, 0);
  if (options.reuse != nullptr) read_like(*options.reuse, inputs.reading);
  inputs.reading.expects_equilibrium = arguments.grid.empty();
  std::optional<EnergyGrid> grid;
  if (!arguments.grid.empty()) grid.emplace(arguments.grid).advise(inputs.reading);
  const Umbrella read = inputs.read([&](const Summary& summary) {
    arguments.say(describe(summary));
    warn_of_doubts(summary);
    options.warnings = summary.doubts;
    if (options.time_unit.empty()) options.time_unit = summary.time_unit;
  });
  require_free_outputs(arguments, options, read.files);
  require_thermal_energy(options, read.temperature);
  if (grid) options.free_energy = grid->over(read.data.space);
  arguments.say(fmt::format("{}\n", trimmed(fmt::format("kT = {:.6g} {}", options.kT, options.energy_unit))));
  return fit(read.data, options);
}

Model fit_to_dataset(const FitArguments& arguments, const FitOptions& options) {
  const std::string name = arguments.inputs.files.front().string();
  if (arguments.inputs.files.size() > 1 || !arguments.inputs.umbrella.empty() || !arguments.grid.empty()) {
    fail<UsageError>("a dataset is fitted alone: give no other file with it");
  }
  if (!arguments.inputs.reading.is_default()) {
    fail<UsageError>(
        "{} is a dataset: leave out --columns, --velocity-columns, --bias-column, --period, --dt, --stride and --skip",
        name);
  }
  const Dataset dataset = load_dataset(name);
  arguments.say(describe(summarise_dataset(dataset, name)));
  return fit(dataset, options);
}

void run_fit(const FitArguments& arguments) {
  FitOptions options = arguments.fitting;
  set_thermal_energy(options, arguments.temperature);
  options.checkpoint = arguments.output.string() + ".checkpoint";
  std::optional<Model> reused;
  if (!arguments.reuse.empty()) options.reuse = &reused.emplace(load_model(arguments.reuse));
  require_free_outputs(arguments, options, arguments.inputs.files);
  const bool from_dataset = std::ranges::any_of(arguments.inputs.files, is_dataset);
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
  add_thermal_options(command, arguments.fitting, arguments.temperature);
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
  command.add("--loss", "KIND",
              "response (default), encoder, or printed: the encoder with the residual as the paper prints it",
              [&options](const std::string& value) {
                options.loss = static_cast<LossKind>(parse_choice(value, {"response", "encoder", "printed"}));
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
  Command command{"fit", "Fit a model to trajectories, to umbrella windows, or to a dataset from sample"};
  add_inputs(command, "files", "Trajectory files (- is standard input), or one dataset", arguments->inputs);
  command.add("-o,--output", "MODEL", "The model file to write", set_path(arguments->output)).required = true;
  add_unit_options(command, *arguments);
  command.add("--free-energy", "GRID",
              "Take U from fes.dat, a WHAM table or a .pmf, and only the dynamics from the runs",
              set_path(arguments->grid));
  add_statistics_option(command, arguments->inputs.reading, arguments->fitting.statistics);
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
