// Alanine dipeptide in water, of She, Lyu, Smith and Lei, arXiv:2509.07264 (docs/alanine.md).

#include <sdgle/core.hpp>
#include <sdgle/run.hpp>

#include "experiments/alanine/engine_check.hpp"
#include "experiments/alanine/paper_figures.hpp"
#include "experiments/alanine/reference.hpp"
#include "experiments/experiment.hpp"
#include "pipeline/jobs/inputs.hpp"

namespace sdgle {
namespace {

struct AlanineArguments : ExperimentArguments {
  std::filesystem::path config;
  std::vector<std::filesystem::path> reference;
  ReadOptions read{.accepts_coarse_frames = true};
  double reference_time = 0;
  std::size_t rounds = 0;
  bool compare_engines = false;
};

// The build folder and an installation have the same layout.
std::filesystem::path alanine_file(const char* name) {
  return std::filesystem::canonical("/proc/self/exe").parent_path().parent_path() / "share/sdgle/alanine" / name;
}

Config alanine_config(const AlanineArguments& arguments) {
  Config config(ConfigTable::read(arguments.config.empty() ? alanine_file("alanine.toml") : arguments.config));
  config.set_seed(arguments.seed);
  if (config.sampling.walkers == 0) config.sampling.walkers = 10;
  if (arguments.quick) {
    config.sampling.walkers = 2;
    config.sampling.rounds = 8;  // enough runs for a fit, however long C_vv seems to ring
    config.sampling.move_time = 0.3;
    config.sampling.restrained_time = 1;
    config.sampling.free_time = 3;
    config.fit.features = 4;
    config.fit.lag_range = 0;
    config.fit.effort = 0.1;
  }
  if (arguments.rounds > 0) config.sampling.rounds = arguments.rounds;
  return config;
}

void alanine_experiment(const Job& job, const AlanineArguments& arguments) {
  // Read first, so that a wrong file costs no MD.
  Trajectories reference;
  if (!arguments.reference.empty()) {
    reference = read_alanine_reference(arguments.reference, arguments.read, job.engine.info());
  }
  const Dataset data = sample(job);
  FitOptions options = job.config.fit;
  options.warnings = sampling_doubts(data);
  std::vector<Candidate> models = fit_both_memories(data, options, job.folder);
  options.loss = LossKind::kEncoder;
  add_models(models, data, options, job.folder, "encoder_", " (encoder)");
  if (arguments.reference.empty()) {
    const double usual_time = arguments.quick ? 30 : 20'000;
    reference = run_alanine_reference(job, arguments.reference_time > 0 ? arguments.reference_time : usual_time);
  }
  const double time = arguments.quick ? 2'000 : 80'000;
  const Validation validation =
      validate(models, reference, {.choices = alanine_plan(), .time = time, .seed = arguments.seed});
  for (const std::string& warning : validation.warnings) warn(warning);
  Report report = validation_report(validation);
  report.title = "Alanine dipeptide in water";
  add_sampling_section(report, data, models[0].dynamics);
  const std::vector<Figure> figures = alanine_figures(report, validation, reference);
  print_result(describe_dataset(data));
  finish_experiment(std::move(report), validation, figures, job.folder, arguments.reference);
}

int alanine_main(int argc, char** argv) {
  AlanineArguments arguments;
  Command program = experiment_program("sdgle-alanine", "Alanine dipeptide in water: GROMACS, both models, and figures",
                                       "A smoke run of a few minutes, whose models mean nothing", arguments);
  program.options.push_back(files_option("--reference", "Trajectories of phi and psi, in place of the program's own MD",
                                         arguments.reference));
  program.add("--reference-time", "PS", "Of the program's own MD, over all walkers; 20000 by default",
              set_positive(arguments.reference_time));
  program.add("--rounds", "N", "Of sampling, in place of the configuration's", set_count(arguments.rounds, 1, 999'999));
  program.add("--config", "FILE", "In place of experiments/alanine/alanine.toml", set_path(arguments.config));
  program.add("--compare-engines", "", "Only print GROMACS's and OpenMM's mean forces at three points",
              set_flag(arguments.compare_engines));
  program.options = joined({program.options, reading_options(arguments.read)});
  program.run = [&] {
    with_job(alanine_config(arguments), arguments.folder, [&](const Job& job) {
      if (!arguments.compare_engines) return alanine_experiment(job, arguments);
      const ConfigTable other = ConfigTable::read(alanine_file("openmm.toml"));
      compare_mean_forces(job.engine, *make_engine(other.table("system"), {}), arguments.quick ? 1 : 12,
                          arguments.seed);
    });
  };
  return run_program(program, {}, argc, argv);
}

}  // namespace
}  // namespace sdgle

int main(int argc, char** argv) { return sdgle::alanine_main(argc, argv); }
