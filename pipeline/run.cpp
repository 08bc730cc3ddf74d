#include "pipeline/run.hpp"

#include <algorithm>

#include "analysis/report/text.hpp"
#include "core/output_guards.hpp"
#include "core/progress.hpp"
#include "files/write.hpp"
#include "simulation/ensemble.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kRunReplicas = 16;
constexpr std::size_t kMostRunFrames = 100'000;

Trajectories read_job_reference(const Job& job, std::vector<std::string>& warnings) {
  const std::vector<std::filesystem::path>& files = job.config.reference;
  if (files.empty()) return {};
  require_not_an_input(job.folder / "simulated.npy", files);
  ReadOptions options = job.config.reference_options;
  options.accepts_coarse_frames = true;
  options.like = job.engine.info().space;
  options.time_unit = job.engine.info().time_unit;
  return read_trajectories(files, options, [&](const Summary& summary) {
    for (const std::string& doubt : summary.doubts) warnings.push_back("In the reference: " + doubt);
  });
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
  ValidateOptions options{.time = config.validation_time, .seed = config.fit.seed};
  const Trajectories reference = read_job_reference(job, options.warnings);
  require_writable(job.folder / "report.html");

  const Dataset data = sample(job);
  const std::filesystem::path model_path = job.folder / "model.sdgle";
  const std::vector<Candidate> models{candidate_of("model", fit_once(data, config.fit, model_path))};
  const Dynamics& dynamics = models[0].dynamics;
  write_simulation(dynamics, data.free_runs, job);

  options.choices.states = parse_states(dynamics.space, config.states);
  options.same_starts = config.reference.empty();
  if (options.same_starts) {
    options.warnings.emplace_back(
        "With no `reference` in [validate], the MD here is the free runs that the model was fitted to, and the model "
        "starts where they do. So this shows the quality of the fit, and its densities and rates are not those of "
        "equilibrium.");
  }
  const Validation validation = validate(models, options.same_starts ? data.free_runs : reference, options);
  Report report = validation_report(validation);
  add_sampling_section(report, data, dynamics);
  write_report(report, job.folder, config.reference);

  for (const std::string& warning : validation.warnings) warn(printable(warning));
  const Paragraph verdict = verdict_on(validation.models[0]);
  return fmt::format("{}\n{} {}\n\n{}\nmodel: {}\nreport: {}\n", describe_dataset(data), printable(verdict.heading),
                     printable(verdict.text), to_text(error_table(validation)), model_path.string(),
                     (job.folder / "report.html").string());
}

}  // namespace sdgle
