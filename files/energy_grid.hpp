#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "files/read.hpp"

namespace sdgle {

/// A free energy from PLUMED's fes.dat, a Colvars .pmf, or a table such as WHAM's: the CVs, U, and any further columns.
class EnergyGrid {
 public:
  explicit EnergyGrid(const std::filesystem::path& path);

  /// A short run may never show that a CV wraps. So, where none is given, the period that all of the grid's CVs have is
  /// to be that of the trajectories.
  void advise(ReadOptions& options) const;

  /// With the CVs in the order of `space`, and without the points that have no value. Refuses a grid of other CVs.
  [[nodiscard]] SampledPotential over(const Space& space) const;

 private:
  std::string file_;
  std::vector<std::string> names_;  // of the CVs; empty if the file does not say
  std::vector<double> periods_;     // 0 for none; empty if the file does not say
  std::vector<std::vector<double>> rows_;
};

}  // namespace sdgle
