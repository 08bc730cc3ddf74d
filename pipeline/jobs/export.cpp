#include "pipeline/jobs/export.hpp"

#include "analysis/export.hpp"
#include "core/limits.hpp"
#include "core/output_guards.hpp"

namespace sdgle {

Options options_of(ExportRequest& request) {
  const auto append_points = [&request](const std::string& value) {
    request.points.push_back(parse_count(value, 2, limits::kGridPoints));
  };
  return {
      model_option(request.model),
      required({"--format", "F",
                "plumed (a grid of U), plumed-cvs (learned CVs), csv or npy (U, mass and friction), json (all), or "
                "lammps-gle",
                set_word(request.format, export_formats())}),
      required({"-o,--output", "FILE", "The file to write", set_path(request.output)}),
      with_commas(
          {"--points", "N[,N]", "Of the grid along each CV (default 500, 100 or 30 for 1, 2 or 3 CVs)", append_points}),
  };
}

std::string perform(const ExportRequest& request) {
  const std::shared_ptr<const Model> model = request.model.get();
  require_not_an_input(request.output, {&request.model.file, 1});
  return export_model(*model, request.format, request.output, request.points);
}

}  // namespace sdgle
