#pragma once

#include <cstddef>
#include <vector>

#include "analysis/validation/chains.hpp"
#include "analysis/validation/plan.hpp"
#include "simulation/measure/kinetics.hpp"

namespace sdgle {

/// One set of trajectories, measured as a MeasurePlan says. What needs velocities is empty if the plan has none.
struct Measurements {
  double duration = 0;
  std::vector<std::vector<double>> marginals;  ///< For each axis, the share of frames in each bin.
  std::vector<std::vector<double>> masses;     ///< For each axis i, kT / ⟨v_i²⟩ in each bin.
  std::vector<std::vector<double>> maps;       ///< For each plane, the share of frames in each cell.
  std::vector<double> mass_map;                ///< For two CVs, kT ⟨v vᵀ⟩⁻¹ in each cell.
  TimeCorrelation velocity;
  TimeCorrelation position;
  std::vector<TimeCorrelation> conditional_velocity;
  std::vector<TimeCorrelation> conditional_position;
  std::vector<double> dwell_times;
  Transitions transitions;
  Kinetics kinetics;
  double dt = 0;
  LaggedPairs pairs;
};

Measurements measure(const Trajectories& data, const MeasurePlan& plan, double kT);

}  // namespace sdgle
