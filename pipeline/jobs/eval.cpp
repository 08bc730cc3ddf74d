#include "pipeline/jobs/eval.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/bands.hpp"
#include "analysis/report/text.hpp"
#include "core/error.hpp"

namespace sdgle {
namespace {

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

// The two ends of each interval.
struct Ends {
  LocalProperties low;
  LocalProperties high;
};

Ends ends_of(const LocalProperties& at, const Band& band) {
  Ends ends{.low = {.free_energy = at.free_energy - band.free_energy},
            .high = {.free_energy = at.free_energy + band.free_energy}};
  for (const double entry : at.friction) {
    const double factor = std::exp(entry < 0 ? -band.friction : band.friction);
    ends.low.friction.push_back(entry / factor);
    ends.high.friction.push_back(entry * factor);
  }
  return ends;
}

std::string intervals_as_text(const Model& model, const Ends& ends) {
  const bool of_energy = !std::isnan(ends.low.free_energy);
  const bool of_friction = !std::isnan(ends.low.friction[0]);
  if (!of_energy && !of_friction) return "There are no intervals, as this model keeps no uncertainty: fit it again.\n";
  std::string text = "95 % intervals, from the data's noise:\n";
  text += of_energy ? fmt::format("  free energy  {:.4g} to {:.4g}, with the lowest point held fixed\n",
                                  ends.low.free_energy, ends.high.free_energy)
                    : "  free energy  unknown, as it was not fitted\n";
  const std::size_t m = model.space.size();
  for (std::size_t cv = 0; cv < m && of_friction; ++cv) {
    text += fmt::format("  friction     {:.4g} to {:.4g}{}\n", ends.low.friction[cv * (m + 1)],
                        ends.high.friction[cv * (m + 1)], m > 1 ? " along " + printable(model.space[cv].name) : "");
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

Json properties_as_json(const Model& model, const std::vector<double>& point, const LocalProperties& at,
                        const Ends& ends) {
  Json json;
  json["free_energy"] = at.free_energy;
  json["force"] = at.force;
  json["mass"] = matrix_rows(at.mass, point.size());
  json["friction"] = matrix_rows(at.friction, point.size());
  json["free_energy_interval"]["low"] = ends.low.free_energy;
  json["free_energy_interval"]["high"] = ends.high.free_energy;
  json["friction_interval"]["low"] = matrix_rows(ends.low.friction, point.size());
  json["friction_interval"]["high"] = matrix_rows(ends.high.friction, point.size());
  json["nominal_mass"] = model.nominal_mass;
  json["at"] = point;
  json["kT"] = model.kT;
  json["energy_unit"] = model.energy_unit;
  json["time_unit"] = model.time_unit;
  for (const Variable& variable : model.space) json["variables"].push_back(variable.name);
  return json;
}

}  // namespace

Options options_of(EvalRequest& request) {
  return {
      model_option(request.model),
      required(with_commas({"--at", "Q", "The point, one number a CV: --at=-1.3,2.7", append_number(request.point)}))};
}

Answer perform(const EvalRequest& request) {
  const std::shared_ptr<const Model> model = request.model.get();
  require_point("--at", request.point, model->space);
  const Dynamics dynamics = model->dynamics();
  const LocalProperties at = properties_at(dynamics, request.point);
  for (const std::vector<double>& values : {{at.free_energy}, at.force, at.mass, at.friction}) {
    if (std::all_of(values.begin(), values.end(), [](double value) { return std::isfinite(value); })) continue;
    fail("the model is not finite at this point: choose an --at nearer to the data");
  }
  Ends ends = ends_of(at, bands_at(dynamics, model->uncertainty, request.point)[0]);
  if (model->observation.bounds_alone) {
    ends.high.free_energy = HUGE_VAL;
    ends.low.friction = {0};
  }
  return {properties_as_text(*model, request.point, at) + intervals_as_text(*model, ends),
          properties_as_json(*model, request.point, at, ends)};
}

}  // namespace sdgle
