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
  /// Its axes are converted to their units; its values keep their own, which they name. What is assumed is added to the
  /// summary's notes and doubts.
  [[nodiscard]] SampledPotential over(const Space& space, Summary& summary) const;

  /// The same, and warns of the doubts.
  [[nodiscard]] SampledPotential over(const Space& space) const;

 private:
  [[nodiscard]] std::vector<std::size_t> axes_of(const Space& space, Summary& summary) const;
  [[nodiscard]] double factor_of_axis(std::size_t axis, const Variable& variable, Summary& summary) const;
  [[nodiscard]] std::size_t energy_column(std::size_t axes) const;

  std::string file_;
  std::vector<std::string> names_;  // of the columns; empty where the file does not say
  std::vector<std::string> units_;
  std::string remarked_unit_;  // of energy
  bool is_plumed_ = false;
  bool is_gmx_wham_ = false;
  std::vector<std::size_t> sizes_;  // of each of the file's grids, of which the last is used
  std::vector<double> periods_;     // 0 for none; empty if the file does not say
  std::vector<std::vector<double>> rows_;
};

}  // namespace sdgle
