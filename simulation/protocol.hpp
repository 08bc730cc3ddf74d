#pragma once

#include <cstddef>
#include <span>

#include "core/instrument.hpp"
#include "simulation/like_data.hpp"
#include "simulation/measure/states.hpp"

namespace sdgle {

/// How some data was made. A model can be compared with the data only if it is run in the same way.
struct Protocol {
  const Trajectories& runs;  ///< They give the starts, the biases and the lengths.
  Beginning beginning = Beginning::kEquilibrium;
  const State* stop = nullptr;  ///< A run ends with its first frame in it.
  Instrument instrument;        ///< Through which the frames were seen.

  [[nodiscard]] bool at_equilibrium() const { return beginning == Beginning::kEquilibrium; }

  /// Whether what a run shows depends on the time since its start.
  [[nodiscard]] bool relaxes() const {
    return beginning == Beginning::kFirstFrame || beginning == Beginning::kFirstVelocity;
  }

  /// The frames of a replica, `every` apart: those of the data's runs if these relax, and else as many as are wanted.
  /// A replica may end sooner: at the stop, or where the driven run that it stands for did.
  [[nodiscard]] std::size_t length(std::size_t wanted, double every) const;

  /// About the frames that a replica of that length will have.
  [[nodiscard]] double lifetime(std::size_t length, double every) const;
};

/// The length at which runs timed out: the longest, if several share it; else 0.
std::size_t time_limit_of(const Trajectories& runs);

/// The run's number of frames, if none is in the state.
std::size_t first_frame_in(const Space& space, const State& state, const Segment& run);

/// Runs one model, or several side by side as Ensemble does, from the protocol's starts, under its biases, and until
/// its stop. Replica r follows models[r % size]. At equilibrium, any `options.starts` are a pool of its points to draw
/// from.
void run_under(const Protocol& protocol, std::span<const Dynamics> models, EnsembleOptions options, std::size_t frames,
               const FrameSink& sink);

/// The same, as one segment for each replica, with the bias that it felt if there is any.
Trajectories run_under(const Protocol& protocol, const Dynamics& model, EnsembleOptions options, std::size_t frames);

}  // namespace sdgle
