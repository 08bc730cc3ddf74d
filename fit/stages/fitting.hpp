#pragma once

#include <optional>
#include <span>

#include "fit/stages/job.hpp"
#include "fit/stages/position_job.hpp"

namespace sdgle {

/// A fit under way. Its jobs point into it, so it stays where it is once they have begun.
struct Fitting {
  const Trajectories& data;
  std::span<const ForceSample> forces;  ///< Empty except for a dataset.
  const FitOptions& options;
  Model model;
  Checkpoint checkpoint;
  Provenance provenance;
  bool rough = false;  ///< It only serves to weigh another fit's frames, so it is given its provenance.

  std::optional<Trajectories> later;  ///< Of short runs: what is left when they have fallen from their starts.
  std::optional<FitJob> velocities;
  std::optional<PositionJob> positions;
};

/// The checkpoint that belongs to just this data and these options.
Checkpoint checkpoint_for(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& options);

/// Finds the provenance. Short runs need rough models for that, which `run_stages` gives.
void weigh_frames(Fitting& fit, Model (*run_stages)(Fitting));

/// Holds a reused U and M against the data, or fits a given grid.
void take_given_parts(Fitting& fit);

/// Each measures what its kind of fit needs, and tells the model where there was data.
PositionJob& begin_with_positions(Fitting& fit);
FitJob& begin_with_velocities(Fitting& fit);

}  // namespace sdgle
