#pragma once

#include <filesystem>
#include <span>
#include <vector>

#include "core/driving.hpp"
#include "core/space.hpp"
#include "files/table.hpp"

namespace sdgle::files {

/// PLUMED's HILLS, or the KERNELS of OPES.
struct HillsFile {
  Deposits deposits;
  /// A restart that set the clock back begins a leg. This is added to each leg's times, so that all follow each other.
  std::vector<double> offsets{0};
  bool is_of_one_walker = false;  ///< Among several that each write a file, and read those of the others.
};

/// Its CVs are found in `space` by name, or in order if that has no names of its own. Times are multiplied by the
/// factor.
HillsFile read_hills(const std::filesystem::path& path, const Space& space, bool space_is_named, double time_factor,
                     Findings& findings);

/// The hills of all the walkers.
HillsFile merged(std::span<const HillsFile> walkers);

}  // namespace sdgle::files
