#include "pipeline/jobs/fit.hpp"

#include <algorithm>
#include <optional>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/output_guards.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "files/energy_grid.hpp"
#include "fit/thermal_energy.hpp"
#include "pipeline/jobs/features.hpp"
#include "sampling/dataset_summary.hpp"

namespace sdgle {
namespace {

std::filesystem::path checkpoint_of(const FitRequest& request) {
  if (!request.fitting.checkpoint.empty() || request.output.empty()) return request.fitting.checkpoint;
  return request.output.string() + ".checkpoint";
}

FitOptions common_fit_options(const FitRequest& request, const Model* reused) {
  FitOptions options = request.fitting;
  set_thermal_energy(options, request.temperature);
  options.checkpoint = checkpoint_of(request);
  options.reuse = reused;
  return options;
}

// Before any long work.
void require_free_outputs(const FitRequest& request, std::vector<std::filesystem::path> sources) {
  const std::filesystem::path checkpoint = checkpoint_of(request);
  if (!checkpoint.empty() && !request.output.empty() &&
      weakly_canonical(absolute(checkpoint)) == weakly_canonical(absolute(request.output))) {
    fail<UsageError>("--checkpoint is removed when the fit is done, so it cannot be the model's own file");
  }
  sources.insert(sources.end(), {request.reuse.file, request.grid, request.data.umbrella});
  for (const std::filesystem::path& output : {request.output, checkpoint}) {
    if (output.empty()) continue;
    require_not_an_input(output, sources);
    require_writable(output);
  }
}

// Files are converted to it, but what is at hand already would only be relabelled.
void require_time_unit(const std::string& unit, DataInput& input) {
  const std::string& own = input.given ? input.given->summary.time_unit : input.reading.time_unit;
  if (const double factor = conversion_factor(own, unit); factor != 0 && factor != 1)
    fail<UsageError>("--time-unit is {}, but the {} in {}: leave it out", unit,
                     input.given ? "frames were read" : "model of --reuse is", own);
  input.reading.time_unit = unit;
}

SampledPotential free_energy_in(const EnergyGrid& grid, const FitRequest& request, const Space& space,
                                std::vector<std::string>& warnings) {
  Summary remarks;
  SampledPotential values = grid.over(space, remarks);
  for (const std::string& remark : remarks.notes) request.say(fmt::format("note: {}\n", remark));
  warn_of_doubts(remarks);
  std::ranges::copy(remarks.doubts, std::back_inserter(warnings));
  return values;
}

Model fit_to_trajectories(const FitRequest& request, const Model* reused) {
  FitOptions options = common_fit_options(request, reused);
  DataInput input = request.data;
  if (reused != nullptr) input.read_like(*reused);
  if (!options.time_unit.empty()) require_time_unit(options.time_unit, input);
  if (reused != nullptr && options.kT == 0) {
    options.kT = reused->kT;
    options.energy_unit = reused->energy_unit;
  }
  if (input.umbrella.empty() && !input.files.empty()) require_thermal_energy(options, 0);
  const bool knows_energy = !request.grid.empty() || !options.free_energy.values.empty();
  input.reading.expects_equilibrium = !knows_energy && options.stop_at.empty();
  std::optional<EnergyGrid> grid;
  if (!request.grid.empty()) grid.emplace(request.grid).advise(input.reading);

  Model learned = learn_for_fit(request, reused, input);
  const auto read = input.get([&](const Summary& summary) {
    request.say(describe(summary));
    advise_learning(summary);
    warn_of_doubts(summary);
  });
  require_free_outputs(request, read->files);
  require_thermal_energy(options, read->temperature);
  options.warnings = read->summary.doubts;
  // Frames that were read beforehand were checked for equilibrium all the same.
  if (knows_energy) {
    for (const std::string& doubt : read->summary.equilibrium_doubts) std::erase(options.warnings, doubt);
  }
  if (options.time_unit.empty()) options.time_unit = read->summary.time_unit;
  if (options.energy_unit.empty() && likely_energy_unit(options.kT) == read->summary.energy_unit)
    options.energy_unit = read->summary.energy_unit;
  options.has_unknown_bias = read->summary.has_unknown_bias;
  if (grid) options.free_energy = free_energy_in(*grid, request, read->data.space, options.warnings);
  request.say(fmt::format("{}\n", trimmed(fmt::format("kT = {:.6g} {}", options.kT, options.energy_unit))));
  Model model = fit(read->data, options);
  add_learned_parts(std::move(learned), read->data, request, model);
  return model;
}

Model fit_to_dataset(const FitRequest& request, const Model* reused) {
  const FitOptions options = options_for_dataset(request, reused);
  const std::string name = request.data.files.front().string();
  const Dataset dataset = load_dataset(name);
  request.say(describe(summarise_dataset(dataset, name)));
  Model model = fit(dataset, options);
  add_learned_parts({}, {}, request, model);
  return model;
}

}  // namespace

Options options_of(FitRequest& request) {
  FitOptions& fitting = request.fitting;
  const Options own{
      required({"-o,--output", "MODEL", "The model file to write", set_path(request.output)}),
      time_unit_option(fitting.time_unit),
      learning_option(request.learned_cvs),
      file_option("--free-energy", "GRID",
                  "Take U from fes.dat, a WHAM table or a .pmf, and only the dynamics from the runs", request.grid),
      stop_option(fitting.stop_at, request.data.reading),
      statistics_option(fitting.statistics, request.data.reading),
      instrument_option(fitting.instrument, request.data.reading),
      {"--memory", "KIND", "state-dependent (default) or constant",
       set_choice(fitting.memory, {"state-dependent", "constant"})},
      {"--features", "N", "Features of the memory, each with an entry for every CV",
       set_count(fitting.features, 1, limits::kFeatures)},
      {"--loss", "KIND",
       "response (default), encoder, or printed: the encoder with the residual as the paper prints it",
       set_choice(fitting.loss, {"response", "encoder", "printed"})},
      {"--anchors", "N", "Points at which the correlations are measured",
       set_count(fitting.anchors, 1, limits::kAnchors)},
      {"--steps", "N", "Training steps for the memory", set_count(fitting.steps, 1, limits::kTrainingSteps)},
      {"--lag-range", "T", "The longest lag that is fitted", set_positive(fitting.lag_range)},
      {"--history", "T", "Encoder loss: how far back the encoder looks", set_positive(fitting.encoder_history)},
      {"--covariance-weight", "X", "Encoder loss: the weight of the covariance penalty",
       set_positive(fitting.covariance_weight)},
      {"--refinements", "N", "Rounds with the simulator in the loop",
       set_count(fitting.refinements, 0, limits::kRefinements)},
      {"--effort", "X", "Scales the work (default 1); 0.1 gives a rough model",
       set_positive(fitting.effort, limits::kEffort)},
      file_option("--reuse", "MODEL", "Keep this model's free energy and mass, and fit only the memory",
                  request.reuse.file),
      {"--checkpoint", "FILE", "From which an interrupted fit resumes (default MODEL.checkpoint)",
       set_path(fitting.checkpoint)},
      seed_option(fitting.seed),
  };
  return joined({data_options("files", "Trajectory files (- is standard input), or one dataset", request.data),
                 thermal_options(fitting, request.temperature), own});
}

FitOptions options_for_dataset(const FitRequest& request, const Model* reused) {
  request.data.require_dataset_alone();
  if (request.learned_cvs) fail<UsageError>("a dataset has its CVs: leave out --learn-cvs");
  if (!request.grid.empty() || !request.fitting.free_energy.values.empty()) {
    fail<UsageError>("a dataset brings its own free energy: leave out --free-energy");
  }
  return common_fit_options(request, reused);
}

Model perform(const FitRequest& request) {
  const std::shared_ptr<const Model> reused = request.reuse.get();
  require_free_outputs(request, request.data.files);
  Model model = (request.data.has_dataset() ? fit_to_dataset : fit_to_trajectories)(request, reused.get());
  if (request.output.empty()) return model;
  save_model(model, request.output);
  std::error_code ignored;
  std::filesystem::remove(checkpoint_of(request), ignored);
  request.say(fmt::format("wrote {}: {} memory, {} features, time step {:.6g}\n", request.output.string(),
                          model.state_dependent() ? "state-dependent" : "constant", model.features(), model.time_step));
  return model;
}

}  // namespace sdgle
