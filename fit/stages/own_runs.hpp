#pragma once

#include <cstddef>

#include "core/correlations.hpp"
#include "fit/stages/job.hpp"

namespace sdgle {

/// About the nanoseconds that one replica takes from one lag to the next. It comes from the model's size, not from a
/// clock, which would make a fit depend on the machine.
double cost_of_frame(const FitJob& job, const Model& model);

/// The correlations of a run of the model, measured as the data was, but forwards in time alone. The runs
/// begin as the data's do, under the same biases. Each round has its own random numbers. There are fewer `frames`
/// if the effort is lower, or if they cost too much.
Correlations simulated_correlations(const FitJob& job, const Model& model, std::size_t round, double frames);

/// As long as a round of refinement takes it.
Correlations simulated_correlations(const FitJob& job, const Model& model, std::size_t round);

}  // namespace sdgle
