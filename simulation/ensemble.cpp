#include "simulation/ensemble.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "simulation/integrator/equilibrium.hpp"
#include "simulation/integrator/replica_group.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kPieceFrames = 1024;
constexpr std::size_t kEndingPieceFrames = 128;  // where replicas may end

bool all_finite(const std::vector<double>& values) {
  return std::ranges::all_of(values, [](double x) { return std::isfinite(x); });
}

PhasePoints with_velocities(PhasePoints points, const Dynamics& dynamics, std::span<const double> velocities) {
  const std::size_t m = dynamics.space.size();
  for (std::size_t first = 0; first < points.momenta.size(); first += m) {
    Eigen::VectorXd::Map(&points.momenta[first], m) =
        solve_linear(inverse_mass_at(dynamics, std::span(points.positions).subspan(first, m)),
                     Eigen::VectorXd::Map(&velocities[first % velocities.size()], m));
  }
  return points;
}

}  // namespace

void check_simulation(const Dynamics& dynamics, const EnsembleOptions& options) {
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
  if (!all_finite(options.starts)) fail<UsageError>("the start has a value that is not finite");
  if (!options.velocities.empty() && options.velocities.size() != options.starts.size()) {
    fail<UsageError>("the starts have {} values, but their velocities {}", options.starts.size(),
                     options.velocities.size());
  }
  if (!options.starts.empty() && !options.states.positions.empty()) {
    fail<UsageError>("a run starts from a point, or from a history or a whole state, but not from both");
  }
}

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
  Force force;
  std::vector<SharedBias> biases;  // of each replica
  bool records_bias = false;
  std::function<bool(std::size_t)> has_ended;
  std::size_t replicas = 0;
  std::size_t frames_done = 0;
  std::size_t frames_passed = 0;  // since the start, recorded or not
};

Ensemble::Ensemble(const Dynamics& dynamics, const EnsembleOptions& options)
    : Ensemble(std::span(&dynamics, 1), options) {}

Ensemble::Ensemble(std::span<const Dynamics> models, const EnsembleOptions& options) {
  if (models.empty() || models.size() > kPointsAtOnce) fail("an ensemble holds 1 to {} models", kPointsAtOnce);
  for (const Dynamics& model : models) check_simulation(model, options);
  const Dynamics& dynamics = models[0];
  state_ = std::make_unique<State>(models, options.every > 0 ? options.every : dynamics.time_step, options.like);
  const std::size_t m = dynamics.space.size();
  std::vector<double> starts(options.replicas * m);
  if (!options.states.positions.empty()) {
    for (std::size_t i = 0; i < starts.size(); ++i) starts[i] = dynamics.space[i % m].lower;
  } else if (options.starts.empty()) {
    starts = equilibrium_points(dynamics, options.replicas, Random(options.seed, 0));
  } else {
    for (std::size_t i = 0; i < starts.size(); ++i) starts[i] = options.starts[i % options.starts.size()];
  }
  state_->replicas = options.replicas;
  state_->force = options.force;
  state_->records_bias = options.records_bias;
  state_->has_ended = options.has_ended;
  state_->biases.resize(options.replicas);
  for (std::size_t replica = 0; replica < options.replicas && !options.biases.empty(); ++replica) {
    state_->biases[replica] = options.biases[replica % options.biases.size()];
  }
  for (std::size_t first = 0; first < options.replicas; first += kPointsAtOnce) {
    const std::size_t count = std::min(kPointsAtOnce, options.replicas - first);
    state_->groups.emplace_back(state_->integrator, std::span(starts).subspan(first * m, count * m),
                                Random(options.seed, 1 + first), std::span(state_->biases).subspan(first, count),
                                &state_->force);
  }
  if (!options.states.positions.empty()) set_state(options.states);
  if (!options.velocities.empty()) set_state(with_velocities(state(), dynamics, options.velocities));
}

Ensemble::~Ensemble() = default;

double Ensemble::every() const { return state_->every; }

double Ensemble::time() const { return state_->every * static_cast<double>(state_->frames_passed); }

PhasePoints Ensemble::state() const {
  const std::vector<double> vectors(state_->replicas * state_->integrator.space.size());
  PhasePoints points{vectors, vectors, std::vector<double>(state_->replicas * state_->integrator.memory_size)};
  for (std::size_t replica = 0; replica < state_->replicas; ++replica) {
    state_->groups[replica / kPointsAtOnce].get(replica % kPointsAtOnce, points, replica);
  }
  return points;
}

void Ensemble::set_state(const PhasePoints& points) {
  const std::size_t m = state_->integrator.space.size();
  const std::size_t d = state_->integrator.memory_size;
  const std::size_t count = points.positions.size() / m;
  if (count == 0 || points.positions.size() != count * m || points.momenta.size() != count * m ||
      points.memory.size() != count * d) {
    fail<UsageError>("a state has {0} positions, {0} momenta and {1} entries of memory, but these are {2}, {3} and {4}",
                     m, d, points.positions.size(), points.momenta.size(), points.memory.size());
  }
  if (!all_finite(points.positions) || !all_finite(points.momenta) || !all_finite(points.memory)) {
    fail<UsageError>("the state has a value that is not finite");
  }
  for (std::size_t index = 0; index < state_->groups.size(); ++index) {
    state_->groups[index].set(0, state_->groups[index].size(), points, index * kPointsAtOnce);
  }
}

void Ensemble::step(std::size_t frames) {
  State& state = *state_;
  Progress progress("simulating", frames * state.groups.size());
  parallel_for(state.groups.size(), [&](std::size_t index) {
    for (std::size_t frame = 0; frame < frames; ++frame) {
      for (std::size_t step = 0; step < state.steps_per_frame; ++step) state.groups[index].step();
      state.groups[index].require_stable();
      if (frame % 16 == 15) progress.advance(16);
    }
  });
  progress.advance(0);
  state.frames_passed += frames;
}

void Ensemble::advance(std::size_t frames, const FrameSink& sink) {
  State& state = *state_;
  Progress progress("simulating", frames * state.groups.size());
  parallel_for(state.groups.size(), [&](std::size_t index) {
    ReplicaGroup& group = state.groups[index];
    std::vector<Segment> pieces;
    const std::size_t m = state.integrator.space.size();
    const std::size_t most = state.has_ended ? kEndingPieceFrames : kPieceFrames;
    const auto has_ended = [&](std::size_t lane) {
      return state.has_ended && state.has_ended(index * kPointsAtOnce + lane);
    };
    for (std::size_t done = 0, ended = 0; done < frames && ended < group.size(); done += most) {
      const std::size_t length = std::min(most, frames - done);
      if (pieces.empty() || pieces[0].frames != length) {
        pieces.assign(group.size(), Segment(m, length));
        for (std::size_t lane = 0; lane < pieces.size(); ++lane) {
          pieces[lane].bias = state.biases[index * kPointsAtOnce + lane];
          pieces[lane].felt.resize(state.records_bias ? (m + 1) * length : 0);
        }
      }
      const std::size_t first = state.frames_done + done;
      for (std::size_t frame = 0; frame < length; ++frame) {
        for (std::size_t step = 0; step < state.steps_per_frame && first + frame > 0; ++step) group.step();
        group.require_stable();
        group.record(pieces, frame);
        if (frame % 16 == 15) progress.advance(16);
      }
      ended = 0;
      for (std::size_t lane = 0; lane < pieces.size(); ++lane) {
        if (!has_ended(lane)) sink(index * kPointsAtOnce + lane, first, pieces[lane]);
        if (!has_ended(lane)) continue;
        group.release(lane);
        ++ended;
      }
    }
  });
  state.frames_passed += frames - (state.frames_done == 0 && frames > 0 ? 1 : 0);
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

Trajectories Ensemble::record(std::size_t frames) {
  const Space& space = state_->integrator.space;
  Trajectories run{space, every(), std::vector<Segment>(state_->replicas, Segment(space.size(), frames))};
  advance(frames, [&, earlier = state_->frames_done](std::size_t replica, std::size_t first, const Segment& piece) {
    for (std::size_t cv = 0; cv < space.size(); ++cv) {
      std::copy_n(piece.q(cv).data(), piece.frames, &run.segments[replica].q(cv)[first - earlier]);
      std::copy_n(piece.v(cv).data(), piece.frames, &run.segments[replica].v(cv)[first - earlier]);
    }
  });
  for (std::size_t replica = 0; replica < state_->replicas; ++replica)
    run.segments[replica].bias = state_->biases[replica];
  run.measure_ranges();
  return run;
}

Trajectories simulate(const Dynamics& dynamics, const EnsembleOptions& options, std::size_t frames) {
  return Ensemble(dynamics, options).record(frames);
}

}  // namespace sdgle
