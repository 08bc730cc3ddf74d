#include "analysis/export.hpp"

#include <memory>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "core/limits.hpp"
#include "core/output_guards.hpp"
#include "core/text.hpp"

namespace sdgle {
namespace {

struct ExportArguments {
  std::filesystem::path model;
  std::filesystem::path output;
  std::string format;
  std::vector<std::size_t> points;
};

}  // namespace

Command export_command() {
  const auto arguments = std::make_shared<ExportArguments>();
  Command command{"export", "Write a model for PLUMED, LAMMPS or your own scripts"};
  command.add("model", "MODEL", "A model from fit", set_path(arguments->model)).required = true;
  command
      .add("--format", "F", "plumed (a grid of U), csv or npy (U, mass and friction), json (all), or lammps-gle",
           [arguments](const std::string& value) {
             arguments->format = export_formats()[parse_choice(value, export_formats())];
           })
      .required = true;
  command.add("-o,--output", "FILE", "The file to write", set_path(arguments->output)).required = true;
  command.add("--points", "N[,N]", "Of the grid along each CV (default 500, 100 or 30 for 1, 2 or 3 CVs)",
              [arguments](const std::string& value) {
                for (const double count : parse_numbers(value)) {
                  arguments->points.push_back(parse_count(fmt::format("{}", count), 2, limits::kGridPoints));
                }
              });
  add_threads_and_quiet(command);
  command.run = [arguments] {
    const Model model = load_model(arguments->model);
    require_not_an_input(arguments->output, {&arguments->model, 1});
    print_result(export_model(model, arguments->format, arguments->output, arguments->points));
  };
  return command;
}

}  // namespace sdgle
