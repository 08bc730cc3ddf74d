#pragma once

#include <vector>

#include <sdgle/validate.hpp>

namespace sdgle {

/// What the paper measures: C_vv up to t = 10 for q(0) in bins from 3 to 16, and the time spent above q = 15.
PlanChoices polymer_measurements();

/// The paper's three figures, for each pair of models of a validation that made those measurements.
std::vector<Figure> polymer_figures(const Validation& validation);

/// Adds how far the free runs' conditional correlations are from those of equilibrium MD.
void add_free_run_bias(Report& report, const Trajectories& free_runs, const Trajectories& equilibrium);

}  // namespace sdgle
