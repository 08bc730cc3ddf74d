#pragma once

#include <string>
#include <vector>

#include "files/read.hpp"
#include "files/series/series.hpp"

namespace sdgle::files {

struct Timing {
  double dt = 0;  ///< 0 when unknown.
  std::string unit;
};

/// Brings the times and the CVs whose units are declared to those of the options' model.
void convert_units(const std::vector<Source>& sources, const ReadOptions& options);

/// The one time between frames that all the tables share. `given_dt` is the user's, or 0.
Timing common_timing(const std::vector<Source>& sources, double given_dt, Findings& findings);

}  // namespace sdgle::files
