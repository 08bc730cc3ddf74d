#include <algorithm>
#include <cmath>
#include <functional>
#include <numbers>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "analysis/exporting/formats.hpp"
#include "analysis/report/table.hpp"
#include "analysis/report/text.hpp"
#include "core/error.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "files/headers.hpp"
#include "models/free_energy.hpp"

namespace sdgle {
namespace {

std::vector<std::string> table_columns(const Space& space) {
  std::vector<std::string> names;
  for (const Variable& variable : space) names.push_back(variable.name);
  names.emplace_back("free_energy");
  for (const Variable& variable : space) names.push_back("force_" + variable.name);
  for (const char* matrix : {"mass", "friction"}) {
    for (const Variable& row : space) {
      for (const Variable& column : space) names.push_back(fmt::format("{}_{}_{}", matrix, row.name, column.name));
    }
  }
  return names;
}

std::vector<std::vector<double>> table_rows(const Model& model, const Grid& grid) {
  const Dynamics dynamics = model.dynamics();
  std::vector<std::vector<double>> rows(grid.size());
  Progress progress("tabulating", rows.size());
  parallel_for(rows.size(), [&](std::size_t index) {
    std::vector<double>& row = rows[index] = grid.point(index);
    const LocalProperties at = properties_at(dynamics, row);
    row.push_back(at.free_energy);
    for (const auto* part : {&at.force, &at.mass, &at.friction}) row.insert(row.end(), part->begin(), part->end());
    progress.advance();
  });
  return rows;
}

}  // namespace

Exported as_csv_table(const Model& model, const Grid& grid) {
  Table table{.header = table_columns(model.space)};
  for (const std::vector<double>& row : table_rows(model, grid)) table.rows.emplace_back(row.begin(), row.end());
  return {to_csv(table), fmt::format("{} points, the first CV varying fastest", fmt::join(grid.shape(), " x "))};
}

Exported as_npy_table(const Model& model, const Grid& grid) {
  const std::vector<std::string> columns = table_columns(model.space);
  std::string bytes = npy_header(sizeof(double), {grid.size(), columns.size()});
  for (const std::vector<double>& row : table_rows(model, grid)) {
    bytes.append(reinterpret_cast<const char*>(row.data()), row.size() * sizeof(double));
  }
  return {bytes, printable(fmt::format("{} points, the first CV varying fastest; the columns are {}",
                                       fmt::join(grid.shape(), " x "), fmt::join(columns, ", ")))};
}

// PLUMED's `nbins` counts the points of a grid file, whether or not the CV is periodic. It compares the bounds of a
// periodic CV with its own as text, so they are repeated as the data spelt them, or else an angle has a torsion's. It
// stops where a CV leaves the grid, so that goes on beyond the data. There U levels off without the model's wall, which
// SCALE=-1 would turn into a cliff.
Exported as_plumed_grid(const Model& model, const Grid& grid) {
  const std::size_t m = model.space.size();
  Space written = model.space;
  std::vector<std::size_t> shape = grid.shape();
  std::vector<double> units(m, 1);  // of the model's, for one of PLUMED's
  std::vector<std::string> names(m);
  std::string constants;
  std::string remarks;
  for (std::size_t cv = 0; cv < m; ++cv) {
    Variable& variable = written[cv];
    const double span = variable.span();
    names[cv] = plumed_name(variable.name);
    if (!variable.periodic()) {
      const double wall = model.kT * Wall(variable, variable.upper + 1).energy;
      remarks += fmt::format(
          "\nTo hold {0} within its data: LOWER_WALLS ARG={0} AT={1:.6g} KAPPA={3:.6g} and UPPER_WALLS ARG={0} "
          "AT={2:.6g} KAPPA={3:.6g}",
          names[cv], variable.lower, variable.upper, wall);
      const std::size_t added = shape[cv] / 2;
      const double margin = span * static_cast<double>(added) / static_cast<double>(shape[cv] - 1);
      variable.lower -= margin;
      variable.upper += margin;
      shape[cv] += 2 * added;
    } else if (!has_spelt_range(variable) && (span == 360 || std::abs(span - 2 * std::numbers::pi) < 1e-3)) {
      units[cv] = span / (2 * std::numbers::pi);
      variable = {variable.name, 2 * std::numbers::pi, -std::numbers::pi, std::numbers::pi};
      if (span == 360) remarks += fmt::format("\n{} is in radians there, as PLUMED has it", names[cv]);
    }
    if (variable.periodic()) {
      const auto [lower, upper] = plumed_ends(variable);
      remarks += fmt::format("\n{} must have PERIODIC={},{} in just these words; COMBINE can give it them", names[cv],
                             lower, upper);
    }
    constants += fmt::format("{0}#! SET nbins_{1} {2}\n#! SET periodic_{1} {3}\n", plumed_range(variable), names[cv],
                             shape[cv], variable.periodic());
  }
  std::string text =
      fmt::format("#! FIELDS {} free.bias der_{}\n{}", fmt::join(names, " "), fmt::join(names, " der_"), constants);
  const Field free_energy = model.dynamics().free_energy;
  const Grid wider(written, shape);
  std::vector<double> values(1 + m);
  for (std::size_t index = 0; index < wider.size(); ++index) {
    const std::vector<double> point = wider.point(index);
    std::vector<double> own(m);
    std::ranges::transform(point, units, own.begin(), std::multiplies());
    free_energy(own, values);
    for (std::size_t cv = 0; cv < m; ++cv) {
      const Wall wall(model.space[cv], own[cv]);
      values[0] -= model.kT * wall.energy;
      values[1 + cv] = units[cv] * (values[1 + cv] - model.kT * wall.slope / model.space[cv].span());
    }
    if (m > 1 && index > 0 && index % shape[0] == 0) text += '\n';
    text += fmt::format("{:.12g} {:.12g}\n", fmt::join(point, " "), fmt::join(values, " "));
  }
  return {text, printable(fmt::format("U in {}. In PLUMED: free: EXTERNAL ARG={} FILE=...; SCALE=-1 flattens it",
                                      model.energy_unit.empty() ? "the unit of kT" : model.energy_unit,
                                      fmt::join(names, ","))) +
                    remarks};
}

}  // namespace sdgle
