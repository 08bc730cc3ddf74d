#include "analysis/rates.hpp"

#include <algorithm>
#include <memory>
#include <optional>

#include "analysis/mechanism.hpp"
#include "analysis/report/text.hpp"
#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/output_guards.hpp"
#include "core/progress.hpp"

namespace sdgle {
namespace {

struct RatesArguments {
  std::vector<std::filesystem::path> inputs;
  std::vector<std::filesystem::path> data;
  std::filesystem::path output;
  std::vector<std::string> states;
  ReadOptions reading;
  RateOptions options;
  double time_limit = 0;
  double effort = 0.3;
  std::size_t refits = 0;
  bool json = false;
  std::string model_option;  // the last one given of those that only a model takes
};

Rates rates_in_files(const RatesArguments& arguments) {
  if (!arguments.model_option.empty()) {
    fail<UsageError>("{} is for a model; in trajectories the transitions are only counted", arguments.model_option);
  }
  if (std::ranges::any_of(arguments.inputs, is_dataset)) {
    fail<UsageError>("a dataset's runs do not start from equilibrium: fit it, and ask for the model's rates");
  }
  ReadOptions reading = arguments.reading;
  reading.needs_velocities = reading.accepts_coarse_frames = false;
  Summary summary;
  const Trajectories data = read_trajectories(arguments.inputs, reading, [&](const Summary& read) { summary = read; });
  Rates rates = rates_of(data, parse_states(data.space, arguments.states));
  rates.time_unit = summary.time_unit;
  rates.warnings.insert(rates.warnings.begin(), summary.doubts.begin(), summary.doubts.end());
  return rates;
}

Rates simulated_rates(const RatesArguments& arguments) {
  if (arguments.inputs.size() > 1) fail<UsageError>("give one model alone; the data for --refit goes after --data");
  if ((arguments.refits > 0) == arguments.data.empty()) fail<UsageError>("--refit and --data go together");
  const Model model = load_model(arguments.inputs[0]);
  const std::vector<State> states = parse_states(model.space, arguments.states);
  RateOptions options = arguments.options;
  if (arguments.time_limit > 0 || options.time > 0) options.seconds = arguments.time_limit;

  std::optional<FolderLock> lock;
  if (!arguments.output.empty()) {
    require_mechanism(model.space, options);
    lock.emplace(arguments.output);
    require_writable(arguments.output / "report.html");
  }

  // The data is read first, so that a wrong file costs no simulation.
  Dataset dataset;
  Trajectories trajectories;
  Refit refit;
  if (std::ranges::any_of(arguments.data, is_dataset)) {
    if (arguments.data.size() > 1) fail<UsageError>("--data takes a dataset alone");
    dataset = load_dataset(arguments.data[0]);
    refit = refits_of(model, dataset, arguments.effort, options.seed);
  } else if (!arguments.data.empty()) {
    ReadOptions reading = arguments.reading;
    read_like(model, reading);
    reading.needs_velocities = !model.nominal_mass;
    trajectories = read_trajectories(arguments.data, reading);
    refit = refits_of(model, trajectories, arguments.effort, options.seed);
  }
  Rates rates = rates_of(model, states, options);
  options.every = rates.dt;
  if (refit) add_fit_uncertainty(rates, refit, arguments.refits, options);
  if (lock) {
    std::vector<std::filesystem::path> sources = arguments.data;
    sources.push_back(arguments.inputs[0]);
    write_report(mechanism_report(mechanism_of(model.dynamics(), rates, options), rates), arguments.output, sources);
    note(fmt::format("wrote {}", (arguments.output / "report.html").string()));
  }
  return rates;
}

void run_rates(const RatesArguments& arguments) {
  const bool of_model = std::ranges::any_of(arguments.inputs, is_model);
  const Rates rates = of_model ? simulated_rates(arguments) : rates_in_files(arguments);
  for (const std::string& warning : rates.warnings) warn(printable(warning));
  print_result(arguments.json ? to_json(rates).text() : to_text(rates));
}

void add_simulation_options(Command& command, RatesArguments& arguments) {
  const std::size_t first = command.options.size();
  RateOptions& options = arguments.options;
  command.add("--method", "KIND", "auto (default), direct to count transitions, or rare to sample their paths",
              [&options](const std::string& value) {
                options.method = static_cast<RateMethod>(parse_choice(value, {"auto", "direct", "rare"}));
              });
  command.add("--force", "F", "A constant force, in energy per CV unit, for each CV", set_numbers(options.force));
  command.add("-o,--output", "DIR", "Write a page about the mechanism into this folder", set_path(arguments.output));
  command.add("--precision", "X", "Simulate until the rates are known to this share (default 0.05)",
              set_positive(options.precision));
  command.add("--time-limit", "SECONDS", "or until this long has passed on the clock (default 60)",
              set_positive(arguments.time_limit));
  command.add("--time", "T", "or until this much has been simulated, over all replicas", set_positive(options.time));
  command.add("--replicas", "R", "Independent runs (default 64)", set_count(options.replicas, 2, limits::kReplicas));
  command.add("--every", "DT",
              "Time between the frames looked at (default: that of coarse data, else the model's step)",
              set_positive(options.every));
  command.add("--refit", "N", "Widen the intervals by the scatter of N fits to random halves of --data",
              set_count(arguments.refits, 3, 1000));
  add_paths(command, "--data", "What the model was fitted to", arguments.data).required = false;
  command.add("--effort", "X", "Of each refit, as in fit (default 0.3)", set_positive(arguments.effort));
  for (Option& option : std::span(command.options).subspan(first)) {
    option.take = [&arguments, name = option.names, take = option.take](const std::string& value) {
      take(value);
      arguments.model_option = name;
    };
  }
}

}  // namespace

Command rates_command() {
  const auto arguments = std::make_shared<RatesArguments>();
  Command command{"rates", "Rates, passage times and populations of a model or of trajectories, with 95 % intervals"};
  add_paths(command, "files", "One model, or trajectory files", arguments->inputs);
  Option& state = command.add("--state", "NAME:CENTRE:RADIUS", "Give two or more", append_text(arguments->states));
  state.required = state.repeated = true;
  command.add("--json", "", "Print JSON", set_flag(arguments->json));
  add_simulation_options(command, *arguments);
  add_read_options(command, arguments->reading);
  add_seed(command, arguments->options.seed);
  add_threads_and_quiet(command);
  command.run = [arguments] { run_rates(*arguments); };
  return command;
}

}  // namespace sdgle
