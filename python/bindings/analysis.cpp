#include "analysis/mechanism.hpp"
#include "analysis/rates.hpp"
#include "analysis/validate.hpp"
#include "analysis/windows.hpp"
#include "core/error.hpp"
#include "core/output_guards.hpp"
#include "core/progress.hpp"
#include "python/bindings/bindings.hpp"

namespace sdgle::python {
namespace {

using Texts = std::vector<std::string>;

std::string rates_as_json(const Rates& rates) {
  for (const std::string& warning : rates.warnings) warn(warning);
  return to_json(rates).text();
}

std::string rates_counted(const Frames& frames, const Texts& states) {
  Rates rates = rates_of(frames.data, parse_states(frames.data.space, states));
  rates.time_unit = frames.time_unit;
  return rates_as_json(rates);
}

std::string rates_simulated(const Model& model, const Texts& states, RateOptions options, std::size_t refits,
                            const Frames* frames, const std::optional<std::filesystem::path>& dataset_path,
                            double effort, nb::handle drive, const std::optional<std::filesystem::path>& folder) {
  options.drive = force_of(drive, model.space.size());
  const nb::gil_scoped_release released;
  std::optional<FolderLock> lock;
  if (folder) {
    require_mechanism(model.space, options);
    lock.emplace(*folder);
    require_writable(*folder / "report.html");
  }
  const Dataset dataset = dataset_path ? load_dataset(*dataset_path) : Dataset();
  Refit refit;
  if (dataset_path) refit = refits_of(model, dataset, effort, options.seed);
  if (frames != nullptr) refit = refits_of(model, frames->data, effort, options.seed);
  Rates rates = rates_of(model, parse_states(model.space, states), options);
  options.every = rates.dt;
  if (refit) add_fit_uncertainty(rates, refit, refits, options);
  if (folder) write_report(mechanism_report(mechanism_of(model.dynamics(), rates, options), rates), *folder);
  return rates_as_json(rates);
}

void validate_into(const std::vector<std::pair<std::string, Model>>& models, const Frames& reference,
                   const std::filesystem::path& folder, const Texts& states,
                   const std::optional<std::pair<std::size_t, double>>& dwell, double time, std::uint64_t seed,
                   const std::vector<std::filesystem::path>& inputs) {
  std::vector<Candidate> candidates;
  candidates.reserve(models.size());
  for (const auto& [name, model] : models) candidates.push_back(candidate_of(name, model));
  ValidateOptions options{
      .choices = {.states = parse_states(models.at(0).second.space, states)}, .time = time, .seed = seed};
  if (dwell) options.choices.dwell = Dwell{dwell->first, dwell->second};
  for (const std::string& doubt : reference.doubts) options.warnings.push_back("In the reference: " + doubt);
  const FolderLock lock(folder);
  require_writable(folder / "report.html");
  if (reference.data.biased()) {
    if (dwell || time > 0) fail<UsageError>("`dwell` and `time` are for an unbiased reference");
    const BiasedValidation windows =
        validate_under_biases(models, reference.data, options.choices.states, options.warnings, seed);
    write_report(windows.report, folder, inputs);
    for (const std::string& warning : windows.warnings) warn(warning);
    return note(windows.summary);
  }
  const Validation validation = validate(candidates, reference.data, options);
  write_report(validation_report(validation), folder, inputs);
  for (const std::string& warning : validation.warnings) warn(warning);
  for (const Assessment& model : validation.models) {
    const Paragraph verdict = verdict_on(model);
    note(fmt::format("{} {}", verdict.heading, verdict.text));
  }
}

}  // namespace

void bind_analysis(nb::module_& module) {
  nb::enum_<RateMethod>(module, "RateMethod")
      .value("auto", RateMethod::kAuto)
      .value("direct", RateMethod::kDirect)
      .value("rare", RateMethod::kRare);
  nb::class_<RateOptions>(module, "RateOptions")
      .def(nb::init<double, double, double, std::size_t, double, std::uint64_t>())
      .def_rw("method", &RateOptions::method)
      .def_rw("force", &RateOptions::force);
  module.def("counted_rates", rates_counted, WithoutGil());
  module.def("simulated_rates", rates_simulated, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(),
             nb::arg().none(), nb::arg(), nb::arg().none(), nb::arg().none());
  module.def("validate", validate_into, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(),
             nb::arg(), nb::arg(), WithoutGil());
}

}  // namespace sdgle::python
