#include <cmath>
#include <memory>

#include "analysis/extrapolation.hpp"
#include "analysis/fit_summary.hpp"
#include "analysis/validation/doubts.hpp"
#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/output_guards.hpp"
#include "core/progress.hpp"
#include "files/write.hpp"
#include "models/model.hpp"
#include "simulation/ensemble.hpp"
#include "simulation/history.hpp"
#include "simulation/measure/comparable.hpp"

namespace sdgle {
namespace {

struct SimulateArguments {
  std::filesystem::path model;
  std::filesystem::path output;
  std::filesystem::path history;
  double time = 0;
  std::vector<double> force;
  EnsembleOptions ensemble;
  ReadOptions reading;
};

Trajectories read_history(const SimulateArguments& arguments, const Model& model) {
  ReadOptions reading = arguments.reading;
  read_like(model, reading);
  reading.expects_equilibrium = false;
  reading.needs_velocities = reading.accepts_coarse_frames = false;
  Trajectories history = read_trajectories({&arguments.history, 1}, reading);
  require_same_system(model.space, history, "the model", "--history");
  return history;
}

void run_simulate(const SimulateArguments& arguments) {
  const Model model = load_model(arguments.model);
  EnsembleOptions options = arguments.ensemble;
  if (options.every == 0) options.every = model.resolution();
  if (!options.starts.empty()) {
    if (options.starts.size() == model.space.size()) require_near_data(model.space, options.starts, "--start");
    require_point("--start", options.starts, model.space);
  }
  if (!options.starts.empty() && !arguments.history.empty()) fail<UsageError>("give --start or --history, not both");
  if (arguments.history.empty() && !arguments.reading.is_default()) {
    fail<UsageError>("the options for reading go with --history; the time between written frames is --every");
  }
  require_not_an_input(arguments.output, std::vector{arguments.model, arguments.history});
  const Dynamics dynamics = with_force(model.dynamics(), arguments.force);
  const double every = options.every;
  const std::size_t frames = frames_in(arguments.time, options, model.time_step);
  const auto writer =
      open_trajectory_writer(arguments.output, {model.space, every, model.time_unit, options.replicas, frames});

  if (!arguments.history.empty()) {
    options.states = states_after(model.dynamics(), read_history(arguments, model), options.replicas, options.seed);
  }

  ExtrapolationWatch watch(model);
  Ensemble(dynamics, options).advance(frames, [&](std::size_t replica, std::size_t first, const Segment& piece) {
    writer->write(replica, first, piece);
    if (!arguments.force.empty()) watch.add(piece);
  });
  writer->commit();
  note(fmt::format("wrote {}: {} x {} frames, {:.8g} apart", arguments.output.string(), options.replicas, frames,
                   every));
  if (const std::string beyond = watch.warning(); !beyond.empty()) warn(beyond);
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
  command.add("--history", "FILE", "Continue this trajectory from its last frame, instead of --start",
              set_path(arguments->history));
  command.add("--force", "F", "A constant force, in energy per CV unit, for each CV", set_numbers(arguments->force));
  add_read_options(command, arguments->reading);
  add_seed(command, ensemble.seed);
  add_threads_and_quiet(command);
  command.run = [arguments] { run_simulate(*arguments); };
  return command;
}

}  // namespace sdgle
