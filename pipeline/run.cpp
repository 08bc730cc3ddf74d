#include "pipeline/run.hpp"

#include <algorithm>

#include "core/output_guards.hpp"
#include "files/write.hpp"
#include "pipeline/jobs/validate.hpp"
#include "simulation/ensemble.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kRunReplicas = 16;
constexpr std::size_t kMostRunFrames = 100'000;

// Null if there is none.
std::shared_ptr<const Recording> read_job_reference(const Job& job, ValidateRequest& request) {
  if (request.reference.empty()) return nullptr;
  request.reference.reading.accepts_coarse_frames = true;
  request.reference.read_like(job.engine.info().space, job.engine.info().time_unit);
  auto reference = read_reference(request.reference, request.options);
  require_not_an_input(job.folder / "simulated.npy", reference->files);
  return reference;
}

// A first look at the model in equilibrium, no longer than the free runs together.
void write_simulation(const Dynamics& model, const Trajectories& free_runs, const Job& job) {
  const std::size_t frames = std::clamp<std::size_t>(free_runs.frames() / kRunReplicas, 2, kMostRunFrames);
  const EnsembleOptions options{.replicas = kRunReplicas, .every = free_runs.dt, .seed = job.config.fit.seed};
  write_trajectories(simulate(model, options, frames), job.folder / "simulated.npy");
}

}  // namespace

std::string run(const Job& job) {
  const Config& config = job.config;
  // What can be wrong with the reference shows before the long work.
  ValidateRequest request = validation_of(config);
  const auto reference = read_job_reference(job, request);
  require_writable(job.folder / "report.html");

  const Dataset data = sample(job);
  const std::filesystem::path model_path = job.folder / "model.sdgle";
  const ModelsByName models{{"model", fit_once(data, config.fit, model_path)}};
  const Dynamics dynamics = models[0].second.dynamics();
  write_simulation(dynamics, data.free_runs, job);

  ValidateOptions options = options_in(dynamics.space, request);
  options.same_starts = !reference;
  if (options.same_starts) {
    options.warnings.emplace_back(
        "With no `reference` in [validate], the MD here is the free runs that the model was fitted to, and the model "
        "starts where they do. So this shows the quality of the fit, and its densities and rates are not those of "
        "equilibrium.");
  }
  Comparison comparison = compare_models(models, reference ? reference->data : data.free_runs, options);
  add_sampling_section(comparison.report, data, dynamics);
  write_report(comparison.report, job.folder, reference ? reference->files : config.reference);
  return fmt::format("{}\n{}model: {}\nreport: {}\n", describe_dataset(data), comparison.summary, model_path.string(),
                     (job.folder / "report.html").string());
}

}  // namespace sdgle
