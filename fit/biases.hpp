#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "core/trajectories.hpp"
#include "core/units.hpp"

namespace sdgle {

/// One umbrella window, in the data's units.
struct WindowSummary {
  std::string name;
  std::size_t frames = 0;
  std::vector<double> centre;
  std::vector<double> stiffness;
  std::vector<double> mean;
  std::vector<double> deviation;
  std::string neighbour;  ///< The window that links it to the others; empty for the first.
  double overlap = 1;     ///< With that one, as in simulation/measure/windows.hpp.
};

struct BiasSurvey {
  std::vector<WindowSummary> windows;
  std::vector<std::string> doubts;
  std::vector<std::string> gaps;       ///< So wide that the windows give no free energy across them.
  std::vector<std::string> obstacles;  ///< What would make any fit wrong.
  std::vector<std::string> notes;      ///< What was checked or inferred, and is no cause for doubt.
};

/// Makes the data's biases fit for use, as docs/biased.md describes: learns those that were printed, mends the units
/// of springs, and drops the frames and the windows that are not where they belong. With a kT of 0 it leaves out what
/// needs one.
BiasSurvey settle_biases(Trajectories& data, const EnergyScale& scale);

/// For a kT of no known unit.
BiasSurvey settle_biases(Trajectories& data, double kT);

/// Throws them as one error, if there are any.
void refuse_obstacles(const BiasSurvey& survey);

}  // namespace sdgle
