#pragma once

#include "fit/biases.hpp"

namespace sdgle {

/// Holds the centres and the spring constants against each window's own mean and variance. It converts constants that
/// are per square radian beside angles in degrees, or the reverse, and names any other misfit.
void check_spring_units(Trajectories& data, double kT, BiasSurvey& survey);

/// Too few neighbours cannot tell a spring from the curvature of U. This names windows that are then far narrower than
/// their springs allow.
void name_narrow_windows(const Trajectories& data, double kT, BiasSurvey& survey);

}  // namespace sdgle
