#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "core/dynamics.hpp"
#include "core/trajectories.hpp"
#include "simulation/phase_points.hpp"

namespace sdgle {

class Hamiltonian;

struct EnsembleOptions {
  std::size_t replicas = 1;  ///< Multiples of 16 cost least per replica.
  double every = 0;          ///< Time between frames; 0 for the dynamics' own time step.
  std::uint64_t seed = 1;
  /// Starting points, m numbers each, handed to the replicas in turn; empty to draw them from exp(−U/kT).
  /// The memory starts from equilibrium, and so do the momenta unless there are `velocities`.
  std::vector<double> starts;
  /// Spares tabulating U and M again for each of many models; see Hamiltonian's constructor.
  const Hamiltonian* like = nullptr;
  PhasePoints states;              ///< Whole states to start from, instead of `starts`, handed out in turn.
  Force force;                     ///< For a constant one, with_force() is faster and starts from its equilibrium.
  std::vector<SharedBias> biases;  ///< Handed out in turn.
  std::vector<double> velocities;  ///< Those of the `starts`, if they are known.
  bool records_bias = false;       ///< Fills each Segment's `felt`.
  /// Asked between pieces, on the sink's thread, whether a replica is no longer wanted. It then gets no more.
  std::function<bool(std::size_t replica)> has_ended;
};

/// Receives the frames from `first_frame` on of one replica. A replica's pieces arrive in order and one at a time;
/// those of different replicas arrive from several threads at once.
using FrameSink = std::function<void(std::size_t replica, std::size_t first_frame, const Segment& piece)>;

/// Independent replicas of a generalized Langevin equation. Its memory does not grow with the time simulated.
class Ensemble {
 public:
  Ensemble(const Dynamics& dynamics, const EnsembleOptions& options);

  /// Up to 16 models side by side, for their differences: lane k of each 16 replicas follows models[k % size], and the
  /// 16 share their random numbers. The models have one U and time step, constant masses, and diagonal memories.
  Ensemble(std::span<const Dynamics> models, const EnsembleOptions& options);
  ~Ensemble();

  /// Produces the next frames of every replica; the very first frame is the start. Throws if a replica diverges.
  void advance(std::size_t frames, const FrameSink& sink);

  /// The same, as one segment for each replica.
  [[nodiscard]] Trajectories record(std::size_t frames);

  /// Moves on by the time of so many frames, and records nothing.
  void step(std::size_t frames = 1);

  /// The present state of every replica.
  [[nodiscard]] PhasePoints state() const;

  /// The points are handed to the replicas in turn. The time and the random numbers go on.
  void set_state(const PhasePoints& points);

  [[nodiscard]] double time() const;

  /// The time between frames.
  [[nodiscard]] double every() const;

 private:
  struct State;
  std::unique_ptr<State> state_;
};

/// Refuses a model or options that could not be run.
void check_simulation(const Dynamics& dynamics, const EnsembleOptions& options);

/// The equal steps, none longer than `time_step`, into which the time between frames is cut.
std::size_t steps_per_frame(double every, double time_step);

/// The frames of each replica that make up `time`. Refuses none, and more work than could ever end.
std::size_t frames_in(double time, const EnsembleOptions& options, double time_step);

/// One segment of `frames` frames for each replica, held in memory.
Trajectories simulate(const Dynamics& dynamics, const EnsembleOptions& options, std::size_t frames);

}  // namespace sdgle
