#include "analysis/exporting/formats.hpp"
#include "analysis/fit_summary.hpp"
#include "analysis/report/json.hpp"

namespace sdgle {
namespace {

Json network_json(const Network& network) {
  Json layers = Json::list();
  auto next = network.weights.begin();
  const auto take = [&](std::int64_t count) {
    next += count;
    return std::vector<double>(next - count, next);
  };
  for (std::size_t index = 1; index < network.widths.size(); ++index) {
    Json layer;
    for (std::int64_t output = 0; output < network.widths[index]; ++output) {
      layer["weights"].push_back(take(network.widths[index - 1]));
    }
    layer["biases"] = take(network.widths[index]);
    layers.push_back(layer);
  }
  return layers;
}

Json memory_json(const MemoryModel& memory) {
  Json json;
  json["size"] = memory.size;
  json["block"] = memory.block;
  json["time_unit"] = memory.time_unit;
  json["slowest_rate"] = memory.slowest_rate;
  json["offset"] = memory.offset;
  json["scale"] = memory.scale;
  json["layers"] = network_json(memory.network);
  json["encoder_weights"] = memory.encoder_weights;
  json["encoder_lags"] = memory.encoder_lags;
  return json;
}

Json variable_json(const Variable& variable) {
  Json json;
  json["name"] = variable.name;
  json["unit"] = variable.unit;
  json["period"] = variable.period;
  json["lower"] = variable.lower;
  json["upper"] = variable.upper;
  return json;
}

Json support_json(const SupportCell& cell) {
  Json json;
  json["centre"] = cell.centre;
  json["reach"] = cell.reach;
  json["time"] = cell.time;
  return json;
}

Json cv_map_json(const CvMap& map) {
  Json json;
  for (const Variable& feature : map.features) json["features"].push_back(variable_json(feature));
  json["means"] = map.means;
  json["scales"] = map.scales;
  json["linear"] = map.linear;
  json["reduction"] = map.reduction;
  json["layers"] = network_json(map.network);
  for (const Stretching& stretching : map.stretchings) {
    Json entry;
    entry["slope"] = stretching.slope;
    entry["width"] = stretching.width;
    entry["centres"] = stretching.centres;
    entry["heights"] = stretching.heights;
    json["stretchings"].push_back(entry);
  }
  return json;
}

}  // namespace

Exported as_json(const Model& model) {
  Json json;
  json["format"] = "sdgle model";
  // A reader of version 1 would leave out the exponentials.
  json["version"] = model.exponentials.size() == 0 ? 1 : 2;
  for (const Variable& variable : model.space) json["variables"].push_back(variable_json(variable));
  json["kT"] = model.kT;
  json["energy_unit"] = model.energy_unit;
  json["time_unit"] = model.time_unit;
  json["time_step"] = model.time_step;
  json["lag_range"] = model.lag_range;
  json["warnings"] = model.warnings;
  json["support"] = Json::list();
  for (const SupportCell& cell : model.support) json["support"].push_back(support_json(cell));
  json["free_energy"]["layers"] = network_json(model.free_energy);
  json["mass"]["mean_factor"] = model.mass.mean_factor;
  json["mass"]["layers"] = network_json(model.mass.network);
  json["mass"]["nominal"] = model.nominal_mass;
  json["memory"] = memory_json(model.memory);
  json["exponentials"]["couplings"] = model.exponentials.couplings;
  json["exponentials"]["rates"] = model.exponentials.rates;
  json["exponentials"]["layers"] = network_json(model.exponentials.network);
  for (const auto& [below, above] : model.walls) json["walls"].push_back(std::vector<Json>{below, above});
  if (!model.cv_map.empty()) json["cv_map"] = cv_map_json(model.cv_map);
  json["summary"] = summary_json(model);
  return {json.text(), "docs/export.md says how to evaluate it"};
}

}  // namespace sdgle
