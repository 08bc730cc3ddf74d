// The polymer of She, Lyu, Smith and Lei, arXiv:2509.07264, from MD to the paper's figures (docs/polymer.md).

#include <sdgle/core.hpp>
#include <sdgle/sample.hpp>
#include <sdgle/trajectories.hpp>

#include "experiments/experiment.hpp"
#include "experiments/polymer/figures.hpp"

namespace sdgle {
namespace {

constexpr std::string_view kPolymerToml =
#include "polymer_toml.inc"
    ;

struct PolymerArguments : ExperimentArguments {
  bool trajectory = false;
  bool md_only = false;
  std::size_t segments = 0;
};

// The training MD and the reference MD each have a stream of their own.
Trajectories polymer_md(const Job& job, const PolymerArguments& arguments, std::uint64_t stream) {
  const std::size_t usual = arguments.quick ? 768 : 4000;
  return equilibrium_trajectories(job.engine,
                                  {.segments = arguments.segments > 0 ? arguments.segments : usual,
                                   .length = 400,
                                   .every = 0.04,
                                   .warm_up = 400,
                                   .between = 30,
                                   .walkers = arguments.quick ? 64U : 256U,
                                   .seed = Random(arguments.seed, stream).bits()},
                                  job.executor);
}

Trajectories training_md(const Job& job, const PolymerArguments& arguments) {
  Trajectories md = polymer_md(job, arguments, 1);
  write_trajectories(md, job.folder / "md.npy");
  return md;
}

template <typename Data>
std::vector<Candidate> polymer_models(const Data& data, const Job& job, bool quick) {
  FitOptions options = job.config.fit;
  options.kT = job.engine.info().kT;
  std::vector<Candidate> models = fit_both_memories(data, options, job.folder);
  options.loss = LossKind::kEncoder;
  options.features = quick ? 4 : 14;
  add_models(models, data, options, job.folder, "encoder_", " (encoder)");
  if (quick) return models;
  options.loss = LossKind::kPrinted;
  options.anchors = 25;
  options.features = 4;
  options.steps = 100'000;
  add_models(models, data, options, job.folder, "paper_", " (paper's setting)");
  return models;
}

void polymer_experiment(const Job& job, const PolymerArguments& arguments) {
  if (arguments.md_only) {
    training_md(job, arguments);
    print_result(
        fmt::format("{}: q and its velocity at kT = 1, a frame every 0.04\n", (job.folder / "md.npy").string()));
    return;
  }
  const Dataset data = arguments.trajectory ? Dataset() : sample(job);
  const std::vector<Candidate> models = arguments.trajectory
                                            ? polymer_models(training_md(job, arguments), job, arguments.quick)
                                            : polymer_models(data, job, arguments.quick);
  note("independent MD, for reference");
  const Trajectories reference = polymer_md(job, arguments, 2);
  const Validation validation =
      validate(models, reference, {.choices = polymer_measurements(), .seed = arguments.seed});
  Report report = validation_report(validation);
  if (!arguments.trajectory) {
    add_sampling_section(report, data, models[0].dynamics);
    add_free_run_bias(report, data.free_runs, reference);
  }
  finish_experiment(std::move(report), validation, polymer_figures(validation), job.folder);
}

int polymer_main(int argc, char** argv) {
  PolymerArguments arguments;
  Command program = experiment_program("sdgle-polymer", "The paper's polymer: sampling, both models, and its figures",
                                       "Less MD, shorter fits, and not the paper's own setting", arguments);
  program.add("--trajectory", "", "Fit to plain MD, kept as DIR/md.npy, instead of sampling",
              set_flag(arguments.trajectory));
  program.add("--md-only", "", "Only write DIR/md.npy", set_flag(arguments.md_only));
  program.add("--segments", "N", "Segments of plain MD, 400 time units each (default 4000, or 768 with --quick)",
              set_count(arguments.segments, 1, 100'000));
  program.run = [&] {
    Config config(ConfigTable::parse(kPolymerToml, "polymer.toml"));
    config.set_seed(arguments.seed);
    if (arguments.quick) {
      config.sampling.rounds = 25;
      config.fit.features = 14;
      config.fit.effort = 0.2;
    }
    with_job(config, arguments.folder, [&](const Job& job) { polymer_experiment(job, arguments); });
  };
  return run_program(program, {}, argc, argv);
}

}  // namespace
}  // namespace sdgle

int main(int argc, char** argv) { return sdgle::polymer_main(argc, argv); }
