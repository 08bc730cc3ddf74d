#include "pipeline/jobs/simulate.hpp"

#include "analysis/extrapolation.hpp"
#include "analysis/fit_summary.hpp"
#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/output_guards.hpp"
#include "core/progress.hpp"
#include "files/write.hpp"
#include "simulation/history.hpp"
#include "simulation/measure/comparable.hpp"

namespace sdgle {
namespace {

std::shared_ptr<const Recording> read_history(DataInput history, const Model& model) {
  history.read_like(model);
  history.reading.expects_equilibrium = false;
  history.reading.needs_velocities = history.reading.accepts_coarse_frames = false;
  auto read = history.get(warn_of_doubts);
  require_same_system(model.space, read->data, "the model", "--history");
  return read;
}

void warn_of_extrapolation(const ExtrapolationWatch& watch) {
  if (const std::string beyond = watch.warning(); !beyond.empty()) warn(beyond);
}

}  // namespace

Options options_of(SimulateRequest& request) {
  EnsembleOptions& ensemble = request.ensemble;
  const Options own{
      model_option(request.model),
      required({"--time", "T", "How long each replica runs, in the data's unit of time", set_positive(request.time)}),
      required(
          {"-o,--output", "FILE", "OUT.npy for a NumPy array; any other name for a COLVAR", set_path(request.output)}),
      {"--replicas", "R", "Independent runs (default 1); multiples of 16 cost least each",
       set_count(ensemble.replicas, 1, limits::kReplicas)},
      every_option(ensemble.every),
      with_commas({"--start", "Q", "Where every replica starts (default: drawn from equilibrium)",
                   append_number(ensemble.starts)}),
      force_option(request.force),
      {"--as-recorded", "", "Write what the fitted instrument would record, in place of the molecule itself",
       set_flag(request.as_recorded)},
      seed_option(ensemble.seed),
  };
  Options history =
      data_options("--history", "Continue this trajectory from its last frame, instead of --start", request.history);
  history.front().list = false;  // so that the model may follow the file
  return joined({own, history});
}

Simulator::Simulator(const SimulateRequest& request)
    : model_(request.model.get()),
      output_(request.output),
      replicas_(request.ensemble.replicas),
      forced_(!request.force.empty() || request.ensemble.force) {
  EnsembleOptions options = request.ensemble;
  if (options.every == 0) options.every = model_->resolution();
  require_near_data(model_->space, options.starts, "--start");
  if (!options.starts.empty() && !request.history.empty()) fail<UsageError>("give --start or --history, not both");
  if (request.history.empty() && request.history.says_how_to_read()) {
    fail<UsageError>("the options for reading go with --history; the time between written frames is --every");
  }
  std::vector<std::filesystem::path> inputs{request.model.file};
  if (!request.history.empty()) {
    const auto history = read_history(request.history, *model_);
    inputs.insert(inputs.end(), history->files.begin(), history->files.end());
    options.states = states_after(model_->dynamics(), history->data, replicas_, options.seed);
  }
  if (!output_.empty()) require_not_an_input(output_, inputs);
  ensemble_ = std::make_unique<Ensemble>(with_force(model_->dynamics(), request.force), options);
  if (!request.as_recorded) return;
  if (!model_->observation.instrument.blurs())
    fail<UsageError>("--as-recorded needs a model that was fitted with --instrument, and found one");
  recorders_ = recorders_for(model_->observation.instrument, ensemble_->every(), replicas_, options.seed);
}

std::size_t Simulator::frames_for(double time) const {
  return frames_in(time, {replicas_, ensemble_->every()}, model_->time_step);
}

Recording Simulator::record(double time, double most_bytes) {
  const std::size_t frames = frames_for(time);
  const auto bytes =
      static_cast<double>(2 * sizeof(float) * model_->space.size() * replicas_) * static_cast<double>(frames);
  if (bytes > most_bytes) {
    fail<UsageError>("{:.3g} GB of frames do not fit in memory: raise `every`, or use the command", bytes / 1e9);
  }
  if (!output_.empty()) require_writable(output_);
  Recording recorded{ensemble_->record(frames), {.time_unit = model_->time_unit}};
  for (std::size_t replica = 0; replica < recorders_.size(); ++replica)
    recorded.data.segments[replica] = recorders_[replica].record(std::move(recorded.data.segments[replica]));
  if (!output_.empty()) {
    const auto writer =
        open_trajectory_writer(output_, {model_->space, ensemble_->every(), model_->time_unit, replicas_, frames});
    for (std::size_t replica = 0; replica < replicas_; ++replica)
      writer->write(replica, 0, recorded.data.segments[replica]);
    writer->commit();
  }
  ExtrapolationWatch watch(*model_);
  for (std::size_t replica = 0; replica < replicas_ && forced_; ++replica) watch.add(recorded.data.segments[replica]);
  warn_of_extrapolation(watch);
  return recorded;
}

void Simulator::write(double time) {
  const double every = ensemble_->every();
  const std::size_t frames = frames_for(time);
  const auto writer = open_trajectory_writer(output_, {model_->space, every, model_->time_unit, replicas_, frames});
  ExtrapolationWatch watch(*model_);
  ensemble_->advance(frames, [&](std::size_t replica, std::size_t first, const Segment& piece) {
    recorders_.empty() ? writer->write(replica, first, piece)
                       : writer->write(replica, first, recorders_[replica].record(piece));
    if (forced_) watch.add(piece);
  });
  writer->commit();
  note(fmt::format("wrote {}: {} x {} frames, {:.8g} apart", output_.string(), replicas_, frames, every));
  warn_of_extrapolation(watch);
  if (model_->nominal_mass) note(kNominalMassNote);
}

void perform(const SimulateRequest& request) {
  SimulateRequest loaded = request;
  loaded.model.given = request.model.get();
  if (!request.ensemble.starts.empty()) require_point("--start", request.ensemble.starts, loaded.model.given->space);
  Simulator(loaded).write(request.time);
}

}  // namespace sdgle
