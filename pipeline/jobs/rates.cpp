#include "pipeline/jobs/rates.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "analysis/mechanism.hpp"
#include "analysis/report/text.hpp"
#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/output_guards.hpp"
#include "core/progress.hpp"
#include "fit/slow/boxes.hpp"

namespace sdgle {
namespace {

constexpr std::string_view kGiveStates = "give two or more with --state NAME:CV=LOW..HIGH or NAME:CENTRE:RADIUS";

Rates rates_in_trajectories(const RatesRequest& request) {
  if (!request.model_option.empty() || !request.data.files.empty() || request.options.drive) {
    fail<UsageError>("{} is for a model; in trajectories the transitions are only counted",
                     request.options.drive          ? "a force"
                     : request.model_option.empty() ? "--data"
                                                    : request.model_option);
  }
  DataInput input = request.data;
  input.files = request.files;
  if (input.has_dataset()) {
    fail<UsageError>("a dataset's runs do not start from equilibrium: fit it, and ask for the model's rates");
  }
  input.reading.needs_velocities = input.reading.accepts_coarse_frames = false;
  const auto read = input.get([](const Summary&) {});
  const bool finds_states = request.states.empty() && !read->data.biased();
  const std::vector<std::string> found = finds_states ? states_in(read->data, request.options.seed) : request.states;
  if (finds_states && found.empty()) fail<UsageError>("the trajectories show no metastable states: {}", kGiveStates);
  Rates rates = rates_of(read->data, parse_states(read->data.space, found));
  if (finds_states) rates.found_states = found;
  rates.time_unit = read->summary.time_unit;
  rates.warnings.insert(rates.warnings.begin(), read->summary.doubts.begin(), read->summary.doubts.end());
  return rates;
}

Rates rates_of_model(const RatesRequest& request) {
  if (request.files.size() > 1) fail<UsageError>("give one model alone; the data for --refit goes after --data");
  if ((request.refits > 0) == request.data.empty()) fail<UsageError>("--refit and --data go together");
  if (request.data.empty() && request.data.says_how_to_read()) warn("the options for reading only apply to --data");
  const Model model = request.model ? *request.model : load_model(request.files[0]);
  if (const std::string& unit = request.data.reading.time_unit; !unit.empty() && unit != model.time_unit)
    fail<UsageError>("--time-unit is for trajectories: a model's rates are in the unit that it was fitted in");
  if (request.states.empty() && model.states.empty())
    fail<UsageError>("the model holds no metastable states: {}", kGiveStates);
  const std::vector<State> states = parse_states(model.space, request.states.empty() ? model.states : request.states);
  RateOptions options = request.options;
  if (request.time_limit > 0 || options.time > 0) options.seconds = request.time_limit;

  std::optional<FolderLock> lock;
  if (!request.output.empty()) {
    if (model.space.size() <= limits::kTabulatedVariables) require_mechanism(model.space, options);
    lock.emplace(request.output);
    require_writable(request.output / "report.html");
  }

  // The data is read first, so that a wrong file costs no simulation.
  Dataset dataset;
  std::shared_ptr<const Recording> read;
  Refit refit;
  if (request.data.has_dataset()) {
    request.data.require_dataset_alone();
    dataset = load_dataset(request.data.files[0]);
    refit = refits_of(model, dataset, request.effort, options.seed);
  } else if (!request.data.empty()) {
    DataInput input = request.data;
    input.read_like(model);
    input.reading.needs_velocities = !model.nominal_mass;
    read = input.get(warn_of_doubts);
    refit = refits_of(model, read->data, request.effort, options.seed);
  }
  Rates rates = rates_of(model, states, options);
  if (request.states.empty()) rates.found_states = model.states;
  options.every = rates.dt;
  if (refit) add_fit_uncertainty(rates, refit, request.refits, options);
  if (lock) {
    std::vector<std::filesystem::path> sources = read ? read->files : request.data.files;
    sources.insert(sources.end(), request.files.begin(), request.files.end());
    write_report(mechanism_report(mechanism_of(model, rates, options), rates), request.output, sources);
    note(fmt::format("wrote {}", (request.output / "report.html").string()));
  }
  return rates;
}

Options options_for_a_model(RatesRequest& request) {
  RateOptions& options = request.options;
  Options table{
      {"--method", "KIND", "auto (default), direct to count transitions, or rare to sample their paths",
       set_choice(options.method, {"auto", "direct", "rare"})},
      force_option(options.force),
      {"-o,--output", "DIR", "Write a page about the mechanism into this folder", set_path(request.output)},
      {"--precision", "X", "Simulate until the rates are known to this share (default 0.05)",
       set_not_negative(options.precision)},
      {"--relaxation-precision", "X", "The same for relaxation rates (default: --precision; 0.15 for sampled paths)",
       set_positive(options.relaxation_precision)},
      {"--time-limit", "SECONDS", "or until this long has passed on the clock (default 60)",
       set_positive(request.time_limit, HUGE_VAL)},
      {"--time", "T", "or until this much has been simulated, over all replicas", set_positive(options.time)},
      {"--replicas", "R", "Independent runs (default 64)", set_count(options.replicas, 1, limits::kReplicas)},
      every_option(options.every),
      {"--refit", "N", "Widen the intervals by the scatter of N fits to random halves of --data",
       set_count(request.refits, 3, 1000)},
      {"--effort", "X", "Of each refit, as in fit (default 0.3)", set_positive(request.effort, limits::kEffort)},
  };
  for (Option& option : table) {
    option.take = [&request, name = option.long_name(), take = option.take](const std::string& value) {
      take(value);
      request.model_option = name;
    };
  }
  return table;
}

}  // namespace

Options options_of(RatesRequest& request) {
  return joined({{required(files_option("files", "One model, or trajectory files", request.files)),
                  states_option("Two or more; by default the metastable states", request.states)},
                 options_for_a_model(request),
                 data_options("--data", "What the model was fitted to", request.data),
                 {time_unit_option(request.data.reading.time_unit), seed_option(request.options.seed)}});
}

Rates perform(const RatesRequest& request) {
  const bool of_model = request.model || std::ranges::any_of(request.files, is_model);
  Rates rates = of_model ? rates_of_model(request) : rates_in_trajectories(request);
  for (const std::string& warning : rates.warnings) warn(printable(warning));
  return rates;
}

}  // namespace sdgle
