#include <cmath>
#include <memory>

#include "analysis/fit_summary.hpp"
#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/output_guards.hpp"
#include "core/progress.hpp"
#include "files/write.hpp"
#include "models/model.hpp"
#include "simulation/ensemble.hpp"

namespace sdgle {
namespace {

struct SimulateArguments {
  std::filesystem::path model;
  std::filesystem::path output;
  double time = 0;
  EnsembleOptions ensemble;
};

void run_simulate(const SimulateArguments& arguments) {
  const Model model = load_model(arguments.model);
  EnsembleOptions options = arguments.ensemble;
  if (options.every == 0) options.every = model.resolution();
  if (!options.starts.empty()) require_point("--start", options.starts, model.space);
  require_not_an_input(arguments.output, {&arguments.model, 1});
  const double every = options.every;
  const std::size_t frames = frames_in(arguments.time, options, model.time_step);
  const auto writer =
      open_trajectory_writer(arguments.output, {model.space, every, model.time_unit, options.replicas, frames});

  Ensemble(model.dynamics(), options)
      .advance(frames, [&](std::size_t replica, std::size_t first, const Segment& piece) {
        writer->write(replica, first, piece);
      });
  writer->commit();
  note(fmt::format("wrote {}: {} x {} frames, {:.8g} apart", arguments.output.string(), options.replicas, frames,
                   every));
  if (model.nominal_mass) note(kNominalMassNote);
}

}  // namespace

Command simulate_command() {
  const auto arguments = std::make_shared<SimulateArguments>();
  EnsembleOptions& ensemble = arguments->ensemble;
  Command command{"simulate", "Run a model, and write its trajectories"};
  command.add("model", "MODEL", "A model from fit", set_path(arguments->model)).required = true;
  command.add("--time", "T", "How long each replica runs, in the data's unit of time", set_positive(arguments->time))
      .required = true;
  command
      .add("-o,--output", "FILE", "OUT.npy for a NumPy array; any other name for a COLVAR", set_path(arguments->output))
      .required = true;
  command.add("--replicas", "R", "Independent runs (default 1); multiples of 16 cost least each",
              set_count(ensemble.replicas, 1, limits::kReplicas));
  command.add("--every", "DT", "Time between frames (default: that of coarse data, else the model's step)",
              set_positive(ensemble.every));
  command.add("--start", "Q", "Where every replica starts (default: drawn from equilibrium)",
              set_numbers(ensemble.starts));
  add_seed(command, ensemble.seed);
  add_threads_and_quiet(command);
  command.run = [arguments] { run_simulate(*arguments); };
  return command;
}

}  // namespace sdgle
