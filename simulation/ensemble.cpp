#include "simulation/ensemble.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "simulation/integrator/equilibrium.hpp"
#include "simulation/integrator/replica_group.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kPieceFrames = 1024;

void check_ensemble(const Dynamics& dynamics, const EnsembleOptions& options) {
  if (!(dynamics.kT > 0) || !(dynamics.time_step > 0) || dynamics.memory_size == 0 || dynamics.space.empty() ||
      !dynamics.free_energy || !dynamics.inverse_mass || !dynamics.memory) {
    fail("a Dynamics needs CVs, its three fields, and a positive kT, time step and memory size");
  }
  if (options.replicas == 0) fail<UsageError>("a simulation needs at least one replica");
  if (!(options.every >= 0 && options.every < 1e12 * dynamics.time_step)) {
    fail<UsageError>("the time between frames, {:g}, must be positive and below 1e12 time steps", options.every);
  }
  if (options.starts.size() % dynamics.space.size() != 0) {
    fail<UsageError>("the start has {} values, but the model has {} CVs", options.starts.size(), dynamics.space.size());
  }
  if (!std::all_of(options.starts.begin(), options.starts.end(), [](double x) { return std::isfinite(x); })) {
    fail<UsageError>("the start has a value that is not finite");
  }
}

}  // namespace

std::size_t steps_per_frame(double every, double time_step) {
  // The slack keeps a rounded multiple of the time step from costing one step more.
  return static_cast<std::size_t>(std::ceil(every / time_step * (1 - 1e-4)));
}

struct Ensemble::State {
  State(std::span<const Dynamics> models, double interval, const Hamiltonian* like)
      : every(interval),
        steps_per_frame(sdgle::steps_per_frame(every, models[0].time_step)),
        integrator(models, every / static_cast<double>(steps_per_frame), like) {}

  double every;
  std::size_t steps_per_frame;
  Integrator integrator;
  std::vector<ReplicaGroup> groups;
  std::size_t frames_done = 0;
};

Ensemble::Ensemble(const Dynamics& dynamics, const EnsembleOptions& options)
    : Ensemble(std::span(&dynamics, 1), options) {}

Ensemble::Ensemble(std::span<const Dynamics> models, const EnsembleOptions& options) {
  if (models.empty() || models.size() > kPointsAtOnce) fail("an ensemble holds 1 to {} models", kPointsAtOnce);
  for (const Dynamics& model : models) check_ensemble(model, options);
  const Dynamics& dynamics = models[0];
  state_ = std::make_unique<State>(models, options.every > 0 ? options.every : dynamics.time_step, options.like);
  const std::size_t m = dynamics.space.size();
  std::vector<double> starts(options.replicas * m);
  if (options.starts.empty()) {
    starts = equilibrium_points(dynamics, options.replicas, Random(options.seed, 0));
  } else {
    for (std::size_t i = 0; i < starts.size(); ++i) starts[i] = options.starts[i % options.starts.size()];
  }
  for (std::size_t first = 0; first < options.replicas; first += kPointsAtOnce) {
    const std::size_t count = std::min(kPointsAtOnce, options.replicas - first);
    state_->groups.emplace_back(state_->integrator, std::span(starts).subspan(first * m, count * m),
                                Random(options.seed, 1 + first));
  }
}

Ensemble::~Ensemble() = default;

double Ensemble::every() const { return state_->every; }

void Ensemble::advance(std::size_t frames, const FrameSink& sink) {
  State& state = *state_;
  Progress progress("simulating", frames * state.groups.size());
  parallel_for(state.groups.size(), [&](std::size_t index) {
    ReplicaGroup& group = state.groups[index];
    std::vector<Segment> pieces;
    for (std::size_t done = 0; done < frames; done += kPieceFrames) {
      const std::size_t length = std::min(kPieceFrames, frames - done);
      if (pieces.empty() || pieces[0].frames != length) {
        pieces.assign(group.size(), Segment(state.integrator.space.size(), length));
      }
      const std::size_t first = state.frames_done + done;
      for (std::size_t frame = 0; frame < length; ++frame) {
        for (std::size_t step = 0; step < state.steps_per_frame && first + frame > 0; ++step) group.step();
        group.require_stable();
        group.record(pieces, frame);
        if (frame % 16 == 15) progress.advance(16);
      }
      for (std::size_t lane = 0; lane < pieces.size(); ++lane) sink(index * kPointsAtOnce + lane, first, pieces[lane]);
    }
  });
  state.frames_done += frames;
}

std::size_t frames_in(double time, const EnsembleOptions& options, double time_step) {
  const double every = options.every > 0 ? options.every : time_step;
  const double frames = std::round(time / every);
  if (!(frames >= 1)) {
    fail<UsageError>("--time {} is shorter than the {:.6g} between frames: raise it, or lower --every", time, every);
  }
  const double steps = static_cast<double>(options.replicas) * std::max(frames, time / time_step);
  if (steps > static_cast<double>(limits::kSimulatedSteps)) {
    fail<UsageError>("--time {} would take {:.3g} steps, beyond the limit of {:.0e}: the model's time step is {:.6g}",
                     time, steps, static_cast<double>(limits::kSimulatedSteps), time_step);
  }
  return static_cast<std::size_t>(frames);
}

Trajectories simulate(const Dynamics& dynamics, const EnsembleOptions& options, std::size_t frames) {
  Ensemble ensemble(dynamics, options);
  const std::size_t m = dynamics.space.size();
  Trajectories run{dynamics.space, ensemble.every(), std::vector<Segment>(options.replicas, Segment(m, frames))};
  ensemble.advance(frames, [&](std::size_t replica, std::size_t first, const Segment& piece) {
    for (std::size_t cv = 0; cv < m; ++cv) {
      std::copy_n(piece.q(cv).data(), piece.frames, &run.segments[replica].q(cv)[first]);
      std::copy_n(piece.v(cv).data(), piece.frames, &run.segments[replica].v(cv)[first]);
    }
  });
  run.measure_ranges();
  return run;
}

}  // namespace sdgle
