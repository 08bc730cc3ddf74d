#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "core/space.hpp"

namespace sdgle {

struct FileSummary {
  std::string name;
  std::string format;
  std::size_t frames = 0;
};

struct ColumnSummary {
  std::string name;
  std::size_t index = 0;  ///< Its position in the file, from 0.
  std::string use;        ///< "CV", "velocity of phi", "bias", …
};

/// What was understood of a set of trajectory files.
struct Summary {
  std::vector<FileSummary> files;
  std::vector<ColumnSummary> columns;   ///< All but the time and the step.
  Space space;                          ///< The columns taken as CVs.
  std::vector<std::string> velocities;  ///< The column of each CV's velocity; empty for finite differences.
  std::size_t frames = 0;               ///< Before finite differences drop two at each end of a segment.
  std::size_t segments = 0;
  double dt = 0;                                ///< 0 when unknown.
  std::string time_unit;                        ///< Empty when unknown.
  std::vector<std::string> doubts;              ///< What may make a result wrong.
  std::vector<std::string> obstacles;           ///< What would make it wrong, so that the data is refused.
  std::string positions_alone;                  ///< Why a fit would use no velocities; empty if it would.
  std::vector<std::string> equilibrium_doubts;  ///< Those of the doubts that a known free energy would lift.
  std::vector<std::string> notes;  ///< What was guessed, converted or left unused, and is no cause for doubt.
  std::string energy_unit;         ///< That of the bias columns, or the program's default. Empty when unknown.
  bool has_unknown_bias = false;   ///< Whether a column shows a bias that the options do not give.
};

/// Several lines for people, without the doubts and the obstacles.
std::string describe(const Summary& summary);

void warn_of_doubts(const Summary& summary);

}  // namespace sdgle
