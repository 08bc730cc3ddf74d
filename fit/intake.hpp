#pragma once

#include <optional>
#include <span>

#include "core/force_sample.hpp"
#include "fit/fit.hpp"
#include "fit/reuse.hpp"
#include "simulation/measure/states.hpp"

/// What a fit checks and decides before any work.
namespace sdgle {

/// Checks the data and the options, settles the biases, the stop and the ranges, and begins the model.
struct Intake {
  Intake(const Trajectories& given, std::span<const ForceSample> forces, const FitOptions& options);

  std::optional<Trajectories> settled;  ///< Takes the place of the given data, if that had to change.
  Model model;
  std::optional<State> stop;  ///< Of runs that were stopped on arrival.
};

/// Refuses too few frames and dependent CVs, and else chooses the statistics.
FitSummary summary_of_usable(const Trajectories& data, bool is_dataset, const FitOptions& options);

void check_fit_options(const FitOptions& options);
void check_fit_data(const Trajectories& data);

/// The ranges are those of the data itself, whatever its Space says.
Space space_of_data(const Trajectories& data, std::span<const ForceSample> forces, const SampledPotential& grid);

/// Refuses CVs that lie on a curve or a surface, such as the cosine and the sine of an angle.
void require_independent(const Trajectories& data);

/// The start of the model's summary: the statistics, and the reason for them.
FitSummary choose_statistics(const Trajectories& data, bool is_dataset, const FitOptions& options);

}  // namespace sdgle
