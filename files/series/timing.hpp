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

/// Brings the times, the CVs and the springs whose units are declared to the options' units, or else to the first that
/// a file declares. Each file's bias columns get one unit.
void bring_to_common_units(std::vector<Source>& sources, const ReadOptions& options, Findings& findings);

/// Where a file changes its time step, keeps the frames of one spacing: the one given, or else the commonest.
void keep_one_spacing(std::vector<Source>& sources, double given_dt, Findings& findings);

/// bring_to_common_units(), without its findings.
void convert_units(const std::vector<Source>& sources, const ReadOptions& options);

/// The one time between frames that all the tables share. `given_dt` is the user's, or 0.
Timing common_timing(const std::vector<Source>& sources, double given_dt, Findings& findings);

}  // namespace sdgle::files
