#include "analysis/export.hpp"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "analysis/exporting/formats.hpp"
#include "analysis/fit_summary.hpp"
#include "core/atomic_file.hpp"
#include "core/error.hpp"
#include "core/output_guards.hpp"

namespace sdgle {
namespace {

Exported in_format(const Model& model, std::string_view format, const std::vector<std::size_t>& points) {
  if (format == "plumed") return as_plumed_grid(model, Grid(model.space, points));
  if (format == "csv") return as_csv_table(model, Grid(model.space, points));
  if (format == "npy") return as_npy_table(model, Grid(model.space, points));
  if (format != "json" && format != "plumed-cvs" && format != "lammps-gle") {
    fail<UsageError>("there is no format \"{}\": choose among {}", format, fmt::join(export_formats(), ", "));
  }
  if (!points.empty()) fail<UsageError>("the format {} has no grid: leave out --points", format);
  if (format == "plumed-cvs") return as_plumed_cvs(model);
  return format == "json" ? as_json(model) : as_lammps_gle(model);
}

}  // namespace

std::vector<std::string_view> export_formats() { return {"plumed", "plumed-cvs", "csv", "npy", "json", "lammps-gle"}; }

std::string export_model(const Model& model, std::string_view format, const std::filesystem::path& path,
                         const std::vector<std::size_t>& points) {
  require_writable(path);
  Exported exported = in_format(model, format, points);
  if (format == "plumed" && !model.cv_map.empty())
    exported.advice += "\nIts CVs were learned: --format plumed-cvs defines them.";
  write_atomically(path, exported.bytes);
  const std::string caution =
      model.nominal_mass && !format.starts_with("plumed") ? fmt::format("{}\n", kNominalMassNote) : "";
  return fmt::format("wrote {}\n{}\n{}", path.string(), exported.advice, caution);
}

}  // namespace sdgle
