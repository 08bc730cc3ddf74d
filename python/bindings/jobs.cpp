// The jobs of pipeline/. Their options come as texts, and whatever Python holds in memory comes beside them.
#include <algorithm>
#include <map>

#include <fmt/ranges.h>

#include "analysis/fit_summary.hpp"
#include "core/error.hpp"
#include "core/progress.hpp"
#include "core/text.hpp"
#include "pipeline/jobs/eval.hpp"
#include "pipeline/jobs/export.hpp"
#include "pipeline/jobs/fit.hpp"
#include "pipeline/jobs/inspect.hpp"
#include "pipeline/jobs/project.hpp"
#include "pipeline/jobs/rates.hpp"
#include "pipeline/jobs/simulate.hpp"
#include "pipeline/jobs/states.hpp"
#include "pipeline/jobs/validate.hpp"
#include "python/bindings/bindings.hpp"

namespace sdgle::python {
namespace {

struct ReadRequest {
  DataInput data;
};

Options options_of(ReadRequest& request) { return data_options("files", "", request.data); }

template <typename Request>
std::vector<std::string> keys_of() {
  Request request;
  const Options options = options_of(request);
  std::vector<std::string> keys(options.size());
  std::ranges::transform(options, keys.begin(), &Option::key);
  return keys;
}

SharedFrames read_job(const Settings& settings, SharedFrames frames) {
  auto request = request_of<ReadRequest>(settings);
  request.data.given = std::move(frames);
  return request.data.get(warn_of_doubts);
}

std::string inspect_job(const Settings& settings) { return perform(request_of<InspectRequest>(settings)).json.text(); }

std::string states_job(const Settings& settings, SharedFrames frames, std::filesystem::path labels) {
  auto request = request_of<StatesRequest>(settings);
  request.labels = std::move(labels);
  request.data.given = std::move(frames);
  const Answer answer = perform(request);
  note(trimmed(answer.text));
  return answer.json.text();
}

SharedFrames project_job(const Settings& settings, SharedFrames frames, SharedModel model) {
  auto request = request_of<ProjectRequest>(settings);
  request.data.given = std::move(frames);
  request.model.given = std::move(model);
  if (!request.output.empty()) note(trimmed(perform(request)));
  return std::make_shared<const Recording>(project(request));
}

Model fit_job(const Settings& settings, SharedFrames frames, SharedModel reuse, std::vector<double> points,
              std::vector<double> energies, std::string unit_of_kT) {
  auto request = request_of<FitRequest>(settings);
  request.data.given = std::move(frames);
  request.reuse.given = std::move(reuse);
  request.fitting.free_energy = {std::move(points), std::move(energies)};
  if (!unit_of_kT.empty()) request.fitting.energy_unit = std::move(unit_of_kT);
  Model model = perform(request);
  note(trimmed(summary_text(model)));
  return model;
}

std::string rates_job(const Settings& settings, SharedFrames frames, SharedModel model, nb::handle drive) {
  const Force force = force_of(drive, model ? model->space.size() : 1);
  const nb::gil_scoped_release released;
  auto request = request_of<RatesRequest>(settings);
  request.data.given = std::move(frames);
  request.model = std::move(model);
  request.options.drive = force;
  return to_json(perform(request)).text();
}

void validate_job(const Settings& settings, SharedFrames frames, ModelsByName models) {
  auto request = request_of<ValidateRequest>(settings);
  request.reference.given = std::move(frames);
  request.models = std::move(models);
  note(trimmed(perform(request)));
}

std::string eval_job(const Settings& settings, SharedModel model) {
  auto request = request_of<EvalRequest>(settings);
  request.model.given = std::move(model);
  return perform(request).json.text();
}

std::string export_job(const Settings& settings, SharedModel model) {
  auto request = request_of<ExportRequest>(settings);
  request.model.given = std::move(model);
  return perform(request);
}

}  // namespace

void take_settings(const Settings& settings, const Options& options) {
  for (const auto& [key, spellings] : settings) {
    const auto option = std::ranges::find(options, key, &Option::key);
    if (option == options.end()) fail<UsageError>("there is no option `{}`", key);
    const std::vector<std::string> values(spellings.begin(), spellings.end());
    try {
      option->take_all(values);
    } catch (const Error& problem) {
      fail<UsageError>("{}={}: {}", key, quoted_excerpt(fmt::format("{}", fmt::join(values, ","))), problem.what());
    }
  }
}

void bind_jobs(nb::module_& module) {
  module.attr("options") = std::map<std::string, std::vector<std::string>>{
      {"read", keys_of<ReadRequest>()},         {"inspect", keys_of<InspectRequest>()},
      {"fit", keys_of<FitRequest>()},           {"rates", keys_of<RatesRequest>()},
      {"validate", keys_of<ValidateRequest>()}, {"simulate", keys_of<SimulateRequest>()},
      {"eval", keys_of<EvalRequest>()},         {"export", keys_of<ExportRequest>()},
      {"states", keys_of<StatesRequest>()},     {"project", keys_of<ProjectRequest>()}};
  const nb::arg any;
  const auto or_none = nb::arg().none();
  module.def("read", read_job, any, or_none, WithoutGil());
  module.def("inspect", inspect_job, WithoutGil());
  module.def("states", states_job, any, or_none, any, WithoutGil());
  module.def("project", project_job, any, or_none, any, WithoutGil());
  module.def("fit", fit_job, any, or_none, or_none, any, any, any, WithoutGil());
  module.def("rates", rates_job, any, or_none, or_none, or_none);
  module.def("validate", validate_job, any, or_none, any, WithoutGil());
  module.def("eval", eval_job, WithoutGil());
  module.def("export", export_job, WithoutGil());
}

}  // namespace sdgle::python
