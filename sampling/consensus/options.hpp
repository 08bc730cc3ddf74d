#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "sampling/consensus/moments.hpp"
#include "sampling/consensus/pilot.hpp"

namespace sdgle {

/// The settings of consensus-based sampling, in the engine's units. A time or a count left at 0, and a list left
/// empty, is taken from pilot runs. A list has one entry a CV, or one for all. docs/sampling.md explains each.
struct SamplerOptions {
  std::size_t rounds = 100;  ///< In all, those of a dataset that is extended included.
  std::size_t walkers = 0;
  std::uint64_t seed = 1;

  double move_time = 0;        ///< The restraint's way to a new centre.
  double restrained_time = 0;  ///< Its stay there. The first fifth is left out of the mean force.
  double free_time = 0;
  double frame_interval = 0;  ///< Between the frames of a free run.
  bool free_runs = true;      ///< Off for a free energy alone.

  std::vector<double> stiffness;  ///< Energy per squared CV unit.
  std::vector<double> step;       ///< The root mean square move of a centre that the consensus does not pull.
  std::vector<double> lower;      ///< Bounds on the centres; without effect on a periodic CV.
  std::vector<double> upper;

  ConsensusOptions consensus;
  double ceiling = 20;   ///< No centre is chosen where U is expected this many kT above its least value.
  double tempering = 8;  ///< Below that, centres are drawn to low U as if the temperature were this many times higher.
  std::size_t candidates = 8;        ///< Moves drawn for each walker, of which the one to the emptiest place is made.
  std::size_t training_steps = 200;  ///< Of U, after each round.
  double memory_share = 0;           ///< Of the residual that draws the walkers, from 0 to 1; the rest is the force's.

  /// For a small isolated system, kappa_low and tempering are lowered from their defaults, unless they were asked for.
  bool asked_for_kappa_low = false;
  bool asked_for_tempering = false;

  /// What a checkpoint keeps. The rest comes with the options of each call.
  template <typename Archive>
  void serialize(Archive& archive) {
    archive(walkers, seed, move_time, restrained_time, free_time, frame_interval, free_runs, stiffness, step, lower,
            upper, consensus, ceiling, tempering, candidates, training_steps);
  }
};

/// The options with one entry a CV in every list that was given, and the system's own bounds merged in. Refuses what
/// is impossible.
SamplerOptions checked_options(SamplerOptions options, const SystemInfo& system);

/// Checked options with every default filled in from the pilot runs.
SamplerOptions completed_options(SamplerOptions options, const SystemInfo& system, const Pilot& pilot);

}  // namespace sdgle
