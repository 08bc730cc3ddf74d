#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "models/model.hpp"

namespace sdgle {

struct Exported {
  std::string bytes;
  std::string advice;  ///< How to use them.
};

/// Evenly spaced points over the range that had data, or over a period without its end. The first CV varies fastest.
class Grid {
 public:
  /// `points` is as in export_model().
  Grid(Space space, const std::vector<std::size_t>& points);

  [[nodiscard]] std::size_t size() const { return size_; }
  [[nodiscard]] const std::vector<std::size_t>& shape() const { return shape_; }
  [[nodiscard]] std::vector<double> point(std::size_t index) const;

 private:
  Space space_;
  std::vector<std::size_t> shape_;
  std::size_t size_ = 1;
};

Exported as_plumed_grid(const Model& model, const Grid& grid);
Exported as_plumed_cvs(const Model& model);
Exported as_csv_table(const Model& model, const Grid& grid);
Exported as_npy_table(const Model& model, const Grid& grid);
Exported as_json(const Model& model);
Exported as_lammps_gle(const Model& model);

}  // namespace sdgle
