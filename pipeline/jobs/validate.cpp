#include "pipeline/jobs/validate.hpp"

#include <algorithm>

#include "analysis/report/text.hpp"
#include "analysis/states/network.hpp"
#include "analysis/validation/figures.hpp"
#include "analysis/windows.hpp"
#include "core/error.hpp"
#include "core/output_guards.hpp"
#include "core/progress.hpp"

namespace sdgle {
namespace {

// Files go by their stems, or by their whole paths where two stems are equal.
ModelsByName models_of(const ValidateRequest& request) {
  ModelsByName models = request.models;
  for (const std::filesystem::path& path : request.files) {
    const bool unique =
        std::ranges::count(request.files, path.stem(), &std::filesystem::path::stem) == 1 && path.stem() != "MD";
    models.emplace_back((unique ? path.stem() : path).string(), load_model(path));
  }
  if (models.empty()) fail<UsageError>("give at least one model");
  return models;
}

// From LEVEL or CV:LEVEL.
Dwell parse_dwell(const std::string& text, const Space& space) {
  const std::size_t colon = text.rfind(':');
  const std::string owner = "--dwell " + text;
  Dwell dwell;
  if (colon != std::string::npos) {
    dwell.cv = find_variable(space, text.substr(0, colon), owner);
  } else if (space.size() > 1) {
    fail<UsageError>("{}: name the CV too, as in {}:{}", owner, space[0].name, text);
  }
  try {
    dwell.level = parse_number(text.substr(colon + 1));
  } catch (const Error& problem) {
    fail<UsageError>("{}: {}", owner, problem.what());
  }
  return dwell;
}

void warn_of_all(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings) warn(printable(warning));
}

}  // namespace

Options options_of(ValidateRequest& request) {
  ValidateOptions& options = request.options;
  const Options own{
      required({"-o,--output", "DIR", "The folder for report.html, metrics.json and the CSV files",
                set_path(request.output)}),
      states_option("For rates and conditional correlations; by default the model's own", request.states),
      {"--dwell", "[CV:]LEVEL", "Compare the times spent above this level", set_text(request.dwell)},
      {"--time", "T", "Time to simulate of each model, over all replicas; by default about four times the reference",
       set_positive(options.time)},
      {"--lag-range", "T", "The longest lag of the velocity correlations; by default until they decay",
       set_positive(options.choices.lag_range)},
      stop_option(options.stop_at, request.reference.reading),
      seed_option(options.seed),
  };
  return joined({{required(files_option("MODEL", "Models of one system", request.files))},
                 data_options("--reference", "MD trajectories", request.reference),
                 own});
}

ValidateOptions options_in(const Space& space, const ValidateRequest& request) {
  ValidateOptions options = request.options;
  options.choices.states = parse_states(space, request.states);
  if (!request.dwell.empty()) options.choices.dwell = parse_dwell(request.dwell, space);
  return options;
}

std::shared_ptr<const Recording> read_reference(const DataInput& reference, ValidateOptions& options) {
  auto read = reference.get([](const Summary&) {});
  for (const std::string& doubt : read->summary.doubts) options.warnings.push_back("In the reference: " + doubt);
  return read;
}

Comparison compare_models(const ModelsByName& models, const Trajectories& reference, const ValidateOptions& options) {
  std::vector<Candidate> candidates;
  candidates.reserve(models.size());
  for (const auto& [name, model] : models) candidates.push_back(candidate_of(name, model));
  if (reference.biased() || models[0].second.observation.instrument.blurs()) {
    if (options.choices.dwell || options.time > 0 || options.choices.lag_range > 0) {
      fail<UsageError>("--dwell, --time and --lag-range are for an unbiased reference that no instrument blurred");
    }
    BiasedValidation validation = validate_under_biases(models, reference, options.choices.states, options.warnings,
                                                        options.seed, options.stop_at);
    warn_of_all(validation.warnings);
    validation.report.sections.push_back(bands_section(candidates));
    return {std::move(validation.report), std::move(validation.summary)};
  }
  const Validation validation = validate(candidates, reference, options);
  warn_of_all(validation.warnings);
  std::string summary;
  for (const Assessment& model : validation.models) {
    const Paragraph verdict = verdict_on(model);
    summary += fmt::format("{} {}\n\n", printable(verdict.heading), printable(verdict.text));
  }
  return {validation_report(validation), summary + to_text(error_table(validation)) + "\n"};
}

std::string perform(const ValidateRequest& request) {
  const ModelsByName models = models_of(request);
  const Model& first = models.front().second;
  for (const auto& [name, model] : models) {
    if (model.cv_map.linear != first.cv_map.linear)
      fail<UsageError>("{} and {} were not fitted in the same learned CVs: validate each alone", models[0].first, name);
  }
  ValidateOptions options = options_in(first.space, request);
  const bool takes_stored = request.states.empty() && !first.states.empty();
  if (takes_stored) options.choices.states = parse_states(first.space, first.states);
  DataInput reference = request.reference;
  reference.read_like(first);
  reference.reading.needs_velocities = options.stop_at.empty() && std::ranges::none_of(models, [](const auto& named) {
                                         return named.second.nominal_mass;
                                       });
  reference.reading.is_record = first.observation.instrument.blurs();
  const auto read = read_reference(reference, options);

  const FolderLock lock(request.output);
  require_writable(request.output / "report.html");
  std::vector<std::filesystem::path> inputs = read->files;
  inputs.insert(inputs.end(), request.files.begin(), request.files.end());
  const Comparison comparison = compare_models(models, read->data, options);
  write_report(comparison.report, request.output, inputs);
  return comparison.summary + (takes_stored ? fmt::format("The states are {}\n", as_state_options(first.states)) : "");
}

}  // namespace sdgle
