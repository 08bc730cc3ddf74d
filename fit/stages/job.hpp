#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <functional>
#include <span>

#include "core/force_sample.hpp"
#include "core/random.hpp"
#include "core/trajectories.hpp"
#include "fit/fit.hpp"
#include "fit/stages/checkpoint.hpp"
#include "fit/stages/provenance.hpp"
#include "fit/statistics/anchors.hpp"
#include "fit/statistics/conditional.hpp"
#include "fit/statistics/time_scales.hpp"
#include "fit/tuning.hpp"

namespace sdgle {

/// The sizes of a fit, from the data wherever the options leave them open.
struct FitPlan {
  FitPlan(const Trajectories& data, const FitOptions& options);

  TimeScales scales;
  std::size_t stride;  ///< Frames between lags.
  double spacing;      ///< Time between lags.
  std::size_t lags;
  double independent_pieces;  ///< How many times the velocity's correlation dies down within the data.
  std::size_t anchors;
};

/// What the stages of one fit share.
struct FitJob {
  /// The generator's streams.
  enum Stream : std::uint64_t { kAnchors, kOccupancy, kFreeEnergy, kMass, kMemory, kRefinement, kDescent, kPilot };

  const Trajectories& data;
  std::span<const ForceSample> forces;  ///< Empty except for a dataset.
  const FitOptions& options;
  FitPlan plan;
  Anchors anchors;
  Checkpoint checkpoint;
  Provenance provenance{forces.empty() ? Beginning::kEquilibrium : Beginning::kFirstFrame};

  [[nodiscard]] bool at_equilibrium() const { return provenance.at_equilibrium(); }
  [[nodiscard]] Random random(Stream stream) const { return Random(options.seed, stream); }

  [[nodiscard]] std::size_t scaled(double amount) const { return options.scaled(amount); }

  /// Of the data, a lag apart.
  [[nodiscard]] double frames() const { return static_cast<double>(data.frames()) / static_cast<double>(plan.stride); }

  /// Of a model's run that is to be set against the data.
  [[nodiscard]] double run_frames(double most) const {
    return std::clamp(tuning::kRunDataLengths * frames(), tuning::kLeastRunFrames, most);
  }

  [[nodiscard]] CorrelationOptions correlation_options() const {
    return {.stride = plan.stride, .lags = plan.lags, .both_directions = !provenance.relaxes()};
  }
};

/// U and M, unless they are reused, and the time step. U comes from `whole`, if the job's data is only a part of that.
void fit_hamiltonian(FitJob& job, Model& model, const Trajectories* whole = nullptr);

/// By the response loss or, if the options ask for it, by the encoder loss, which holds that one.
MemoryModel fit_by_response(FitJob& job, const Model& model);
/// The same, but it shows `reconsider` the model with a quick constant memory first. That may give the model
/// exponentials and another time step, and the memory is then fitted beside them.
MemoryModel fit_by_response(FitJob& job, Model& model, const std::function<void(const MemoryModel& pilot)>& reconsider);
/// By the encoder loss as the paper prints it.
MemoryModel fit_by_encoder(FitJob& job, const Model& model);

}  // namespace sdgle
