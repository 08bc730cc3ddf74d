#pragma once

#include <cstddef>
#include <optional>
#include <utility>
#include <vector>

#include "fit/statistics/anchors.hpp"
#include "simulation/measure/correlation.hpp"
#include "simulation/measure/density.hpp"
#include "simulation/measure/states.hpp"

namespace sdgle {

/// Excursions of a CV above a level.
struct Dwell {
  std::size_t cv = 0;
  double level = 0;
};

/// What is to be measured. Whatever is left empty or 0 is chosen from the reference.
struct PlanChoices {
  std::vector<State> states;
  std::vector<Region> conditions;  ///< Of the conditional correlations.
  std::optional<Dwell> dwell;
  double lag_range = 0;    ///< Of C_vv.
  bool velocities = true;  ///< False to leave out all that needs them.
};

/// What is measured, in the same way on MD and on each model.
struct MeasurePlan {
  Centring centring;
  std::vector<Axis> axes;                     ///< One for each CV.
  std::vector<std::pair<Axis, Axis>> planes;  ///< Pairs of CVs, for maps.
  std::vector<State> basins;                  ///< The cores of the reference's basins, the most populated first.
  std::vector<State> states;
  std::vector<Region> conditions;
  std::optional<Dwell> dwell;
  LagWindow velocity_window;
  LagWindow position_window;
  bool velocities = true;
  std::optional<Anchors> cells;  ///< Of the Markov chains that give the relaxation times.
  std::size_t longest_chain_lag = 1;
};

MeasurePlan plan_measurements(const Trajectories& reference, const PlanChoices& choices);

}  // namespace sdgle
