#include <algorithm>
#include <cmath>
#include <memory>

#include <nlohmann/json.hpp>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "core/error.hpp"
#include "models/model.hpp"

namespace sdgle {
namespace {

struct EvalArguments {
  std::filesystem::path model;
  std::vector<double> point;
  bool json = false;
};

std::vector<std::vector<double>> matrix_rows(const std::vector<double>& matrix, std::size_t size) {
  std::vector<std::vector<double>> rows(size);
  for (std::size_t entry = 0; entry < matrix.size(); ++entry) rows[entry / size].push_back(matrix[entry]);
  return rows;
}

std::string labelled_rows(std::string_view label, const std::vector<std::vector<double>>& rows) {
  std::string text;
  for (const std::vector<double>& row : rows) {
    text += fmt::format("{:<12}", text.empty() ? label : "");
    for (const double value : row) text += fmt::format(" {:>13.6g}", value);
    text += '\n';
  }
  return text;
}

std::string properties_as_text(const Model& model, const std::vector<double>& point, const LocalProperties& at) {
  std::string text = fmt::format("{:<12}", "");
  for (const Variable& variable : model.space) text += fmt::format(" {:>13}", variable.name);
  return fmt::format("{}\n{}{}{}{}{}kT = {:.6g} {}\n", text, labelled_rows("point", {point}),
                     labelled_rows("free energy", {{at.free_energy}}), labelled_rows("force", {at.force}),
                     labelled_rows(model.nominal_mass ? "nominal mass" : "mass", matrix_rows(at.mass, point.size())),
                     labelled_rows("friction", matrix_rows(at.friction, point.size())), model.kT,
                     model.energy_unit.empty() ? "(the unit of energy)" : model.energy_unit);
}

std::string properties_as_json(const Model& model, const std::vector<double>& point, const LocalProperties& at) {
  nlohmann::ordered_json result = {{"free_energy", at.free_energy},
                                   {"force", at.force},
                                   {"mass", matrix_rows(at.mass, point.size())},
                                   {"friction", matrix_rows(at.friction, point.size())},
                                   {"nominal_mass", model.nominal_mass},
                                   {"at", point},
                                   {"kT", model.kT},
                                   {"energy_unit", model.energy_unit},
                                   {"time_unit", model.time_unit}};
  for (const Variable& variable : model.space) result["variables"].push_back(variable.name);
  return result.dump(2, ' ', false, nlohmann::ordered_json::error_handler_t::replace) + "\n";
}

void run_eval(const EvalArguments& arguments) {
  const Model model = load_model(arguments.model);
  require_point("--at", arguments.point, model.space);
  const LocalProperties at = properties_at(model.dynamics(), arguments.point);
  for (const std::vector<double>& values : {{at.free_energy}, at.force, at.mass, at.friction}) {
    if (std::all_of(values.begin(), values.end(), [](double value) { return std::isfinite(value); })) continue;
    fail("{} is not finite at this point: choose an --at nearer to the data", arguments.model.string());
  }
  print_result((arguments.json ? properties_as_json : properties_as_text)(model, arguments.point, at));
}

}  // namespace

Command eval_command() {
  const auto arguments = std::make_shared<EvalArguments>();
  Command command{"eval", "Print a model's free energy, force, mass and friction at a point"};
  command.add("model", "MODEL", "A model from fit", set_path(arguments->model)).required = true;
  command.add("--at", "Q", "The point, one number a CV: --at=-1.3,2.7", set_numbers(arguments->point)).required = true;
  command.add("--json", "", "Print JSON", set_flag(arguments->json));
  add_threads_and_quiet(command);
  command.run = [arguments] { run_eval(*arguments); };
  return command;
}

}  // namespace sdgle
