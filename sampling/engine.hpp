#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <vector>

#include "core/error.hpp"
#include "core/space.hpp"
#include "core/trajectories.hpp"

namespace sdgle {

/// What the sampler must know of an MD system, in the engine's own consistent units.
struct SystemInfo {
  /// The CVs. Where one is not periodic, `lower` and `upper` bound the centres of restraints and may be infinite;
  /// two equal bounds mean none.
  Space space;
  double kT = 1;
  double time_step = 0;
  std::string energy_unit;  ///< Empty in reduced units.
  std::string time_unit;
  /// Where free runs keep their energy, the system's heat capacity in units of k: about 3 for each atom. 0 if they have
  /// a thermostat.
  double heat_capacity = 0;
};

/// All that an engine needs to go on with one walker, as bytes of its own choosing. They are stored on disk and sent
/// between processes, so they hold no pointer and name no scratch file.
using WalkerState = std::string;

/// The energy Σ ½ stiffness (q − centre)², each difference wrapped. The centre moves at constant speed from `from`
/// to `to` over the whole run, and stands still when they are equal. `to` is not wrapped, so `to − from` is the way.
struct Restraint {
  std::vector<double> from;
  std::vector<double> to;
  std::vector<double> stiffness;  ///< Energy per squared CV unit.

  /// The centre once `fraction` of the run has passed.
  [[nodiscard]] double centre(std::size_t cv, double fraction) const {
    return from[cv] + fraction * (to[cv] - from[cv]);
  }

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(from, to, stiffness);
  }
};

/// One stretch of MD: `frames` times, record the CVs and take `stride` steps. So frame 0 is the state on entry.
///
/// A restrained run samples the canonical ensemble, under any thermostat, and need record positions only.
/// A free run has no restraint and the system's own dynamics, and records the CVs' velocities too.
struct Run {
  std::size_t frames = 0;
  std::size_t stride = 1;
  std::uint64_t seed = 0;  ///< The only source of random numbers; different for every run.
  Restraint restraint;     ///< Empty in a free run.

  [[nodiscard]] bool restrained() const { return !restraint.stiffness.empty(); }

  /// Also the count of force evaluations.
  [[nodiscard]] std::size_t steps() const { return frames * stride; }

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(frames, stride, seed, restraint);
  }
};

/// Thrown by an engine whose MD became unstable; frames that are not finite mean the same. The walker goes back to
/// its last good state. Any other exception ends the sampling.
class BlowUp : public Error {
 public:
  using Error::Error;
};

/// Runs that one walker makes one after another, and their outcome.
struct WalkerTask {
  WalkerState state;  ///< On entry the start, on return the end.
  std::vector<Run> runs;
  std::vector<Segment> recorded;  ///< On return, one for each run.
  std::string blow_up;            ///< On return, why the MD blew up; empty if it did not.

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(state, runs, recorded, blow_up);
  }
};

/// An MD engine. It keeps no walker of its own: each call restores a state, and saves it again. Calls come from
/// several threads at once, and a result depends on the arguments alone.
class Engine {
 public:
  virtual ~Engine() = default;

  [[nodiscard]] virtual SystemInfo info() const = 0;

  /// A new walker: the user's structure, say, with velocities drawn from this seed.
  [[nodiscard]] virtual WalkerState start(std::uint64_t seed) const = 0;

  /// Makes one run, restrained or free, and moves `state` to its end.
  virtual Segment run(WalkerState& state, const Run& run) const = 0;

  /// Stands for what the engine reads besides the files that it was given, such as those that a topology includes.
  [[nodiscard]] virtual std::string further_inputs() const { return {}; }

  /// An engine that gains from advancing several walkers together overrides these two. The tasks of a batch differ
  /// only in states, seeds and restraints, and no task's result may depend on its companions.
  [[nodiscard]] virtual std::size_t batch_size() const { return 1; }
  virtual void run_batch(std::span<WalkerTask> tasks) const;
};

}  // namespace sdgle
