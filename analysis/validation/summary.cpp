// What a validation comes to: the verdict, the table of errors, the metrics, and the page that holds them.
#include <algorithm>
#include <cctype>

#include <fmt/format.h>

#include "analysis/fit_summary.hpp"
#include "analysis/rates.hpp"
#include "analysis/report/text.hpp"
#include "analysis/states/network.hpp"
#include "analysis/validation/figures.hpp"

namespace sdgle {
namespace {

const char* grade_words(Grade grade) {
  return std::array{"within noise", "close", "cannot tell", "off"}[static_cast<std::size_t>(grade)];
}

Tone grade_tone(Grade grade) {
  return std::array{Tone::kGood, Tone::kGood, Tone::kFair, Tone::kBad}[static_cast<std::size_t>(grade)];
}

// "density, mass and rate A ↔ B"; a long list ends in "and 5 more".
std::string graded_as(const Assessment& model, Grade grade) {
  std::vector<std::string> labels;
  for (const Discrepancy& discrepancy : model.discrepancies) {
    if (discrepancy.grade() != grade) continue;
    std::string& label = labels.emplace_back(discrepancy.label);
    label[0] = static_cast<char>(std::tolower(label[0]));
  }
  const std::size_t named = grade == Grade::kOff ? 8 : 4;
  if (labels.size() > named + 1) {
    labels[named] = fmt::format("{} more", labels.size() - named);
    labels.resize(named + 1);
  }
  std::string text;
  for (std::size_t i = 0; i < labels.size(); ++i)
    text += fmt::format("{}{}", i == 0 ? "" : i + 1 < labels.size() ? ", " : " and ", labels[i]);
  return text;
}

bool has_rates(const Assessment& model) {
  return std::ranges::any_of(model.discrepancies, [](const Discrepancy& one) { return one.key.starts_with("rate:"); });
}

Json region_metrics(const Region& region) {
  Json json;
  json["centre"] = region.centre;
  json["radius"] = region.radius;
  if (region.is_box()) {
    json["lower"] = region.lower;
    json["upper"] = region.upper;
  }
  return json;
}

Json model_metrics(const Assessment& model, const MeasurePlan& plan) {
  Json json;
  json["description"] = model.candidate.description;
  json["verdict"] = verdict_on(model).heading;
  json["judgement"] = judgement_json(model.judgement);
  json["time"] = model.measurements.duration;
  json["share_without_data"] = model.unsupported;
  for (const Discrepancy& discrepancy : model.discrepancies) {
    Json& entry = json["errors"][discrepancy.key];
    entry["error"] = discrepancy.error;
    entry["noise"] = discrepancy.noise;
    entry["tolerance"] = discrepancy.tolerance;
    entry["grade"] = grade_words(discrepancy.grade());
  }
  json["kinetics"] = kinetics_json(model.measurements.kinetics, plan.states);
  return json;
}

Json validation_metrics(const Validation& validation) {
  const MeasurePlan& plan = validation.plan;
  Json json;
  for (const Variable& variable : plan.centring.space) json["variables"].push_back(variable.name);
  json["time_unit"] = validation.models.front().candidate.time_unit;
  const TimeCorrelation& shown = plan.velocities ? validation.reference.velocity : validation.reference.position;
  json["lag_range"] = shown.dt * static_cast<double>(shown.lags - 1);
  json["dt"] = validation.reference.dt;
  json["velocities"] = plan.velocities;
  for (const Region& region : plan.conditions) json["conditions"].push_back(region_metrics(region));
  for (const State& state : plan.states) {
    for (const Region& region : state.regions) json["states"][state.name].push_back(region_metrics(region));
  }
  if (plan.dwell) {
    json["dwell"]["variable"] = plan.centring.space[plan.dwell->cv].name;
    json["dwell"]["level"] = plan.dwell->level;
  }
  json["warnings"] = validation.warnings;
  json["reference"]["time"] = validation.reference.duration;
  json["reference"]["kinetics"] = kinetics_json(validation.reference.kinetics, plan.states);
  for (const Assessment& model : validation.models) json["models"][model.candidate.name] = model_metrics(model, plan);
  return json;
}

std::string validation_subtitle(const Validation& validation) {
  const auto lasting = [&](double duration) {
    const std::string& unit = validation.models.front().candidate.time_unit;
    return fmt::format("{} {}", rounded(duration), unit.empty() ? "time units" : unit);
  };
  std::string text = fmt::format("{} of MD, beside {} of", lasting(validation.reference.duration),
                                 lasting(validation.models.front().measurements.duration));
  for (const Assessment& model : validation.models) {
    text += fmt::format("{} {}", &model == &validation.models.front() ? "" : " and of",
                        with_unit(model.candidate.name, model.candidate.description));
  }
  return text + '.';
}

}  // namespace

Paragraph verdict_on(const std::string& name, const Judgement& judgement, std::string_view data) {
  switch (judgement.verdict) {
    case Verdict::kWithinNoise:
      return {"", Tone::kGood,
              fmt::format("{0} reproduces {1}'s density and kinetics to within {1}'s own noise.", name, data)};
    case Verdict::kClose:
      return {"", Tone::kGood, fmt::format("{} reproduces {}'s density and kinetics closely.", name, data)};
    case Verdict::kUndecided:
      return {"", Tone::kFair, fmt::format("{} agrees with {} as far as this data can tell.", name, data)};
    case Verdict::kMisses:
      return {"", Tone::kBad, fmt::format("{} differs from {}: {}.", name, data, judgement.miss)};
    default:
      return {"", Tone::kFair, name + " has not been judged."};
  }
}

Paragraph verdict_on(const Assessment& model) {
  const std::string off = graded_as(model, Grade::kOff);
  const std::string undecided = graded_as(model, Grade::kUndecided);
  const std::string close = graded_as(model, Grade::kClose);
  const std::string within = graded_as(model, Grade::kWithinNoise);
  std::string text;
  const auto say = [&](std::string_view opening, const std::string& list) {
    if (!list.empty()) text += fmt::format("{}{} {}.", text.empty() ? "" : " ", opening, list);
  };
  say(model.judgement.verdict == Verdict::kMisses ? "Do not rely on its" : "In finer detail, do not rely on its", off);
  say("It is close to MD, though measurably different, in", close);
  say("It cannot be told from MD in", within);
  say("The data is too short to judge its", undecided);
  if (!has_rates(model)) say("Its rates are untested:", "the reference has too few transitions between the states");

  Paragraph verdict = verdict_on(model.candidate.name, model.judgement);
  verdict.text = text;
  if (verdict.tone == Tone::kGood && !off.empty()) verdict.tone = Tone::kFair;
  return verdict;
}

Table error_table(const Validation& validation) {
  Table table{
      "errors",
      "Correlations: root mean square difference over C(0). Densities: summed absolute difference, at most 2. Mass, "
      "rates and relaxation times: |ln ratio|, about the relative error. Times: Kolmogorov-Smirnov distance, at most "
      "1.",
      {"Measure", "MD's noise", "Tolerance"},
      {}};
  std::vector<const Discrepancy*> measures;
  for (const Assessment& model : validation.models) {
    table.header.push_back(model.candidate.name + " error");
    table.header.push_back(model.candidate.name + " grade");
    for (const Discrepancy& discrepancy : model.discrepancies) {
      if (std::ranges::count(measures, discrepancy.key, &Discrepancy::key) == 0) measures.push_back(&discrepancy);
    }
  }
  for (const Discrepancy* first : measures) {
    std::vector<Cell> row{first->label, first->noise, first->tolerance};
    for (const Assessment& model : validation.models) {
      const auto own = std::ranges::find(model.discrepancies, first->key, &Discrepancy::key);
      const bool graded = own != model.discrepancies.end();
      const Grade grade = graded ? own->grade() : Grade::kUndecided;
      row.emplace_back(graded ? own->error : std::nan(""), grade_tone(grade));
      row.emplace_back(grade_words(grade), grade_tone(grade));
    }
    table.rows.push_back(std::move(row));
  }
  return table;
}

Report validation_report(const Validation& validation) {
  Section verdict{"Verdict", {}};
  for (const Assessment& model : validation.models) verdict.blocks.emplace_back(verdict_on(model));
  for (const std::string& warning : validation.warnings)
    verdict.blocks.emplace_back(Paragraph{warning, Tone::kFair, "Warning"});
  const Paragraph noise{
      "MD's noise is the error that a perfect model would typically show. It is the same distance taken between the "
      "two halves of the reference, halved because the whole has twice their data, and raised for the simulation's "
      "own finite length. For rates and times it is at least the noise of counting the events. An error of up to "
      "2.5 times the noise may be chance. A model that was fitted to this same MD shares some of its noise, so "
      "independent MD is the harder test."};
  std::vector<Candidate> candidates(validation.models.size());
  std::ranges::transform(validation.models, candidates.begin(), &Assessment::candidate);
  std::vector<Section> sections{std::move(verdict),
                                Section{"Errors", {error_table(validation), noise}},
                                free_energy_section(validation),
                                bands_section(candidates),
                                chain_section(validation),
                                kinetics_section(validation),
                                position_section(validation),
                                memory_section(validation),
                                mass_section(validation)};
  if (validation.plan.velocities) sections.push_back(velocity_section(validation));
  Json metrics = validation_metrics(validation);
  if (validation.plan.states.size() > 2 && !validation.models.empty()) {
    const Assessment& first = validation.models.front();
    sections.push_back(network_section(first.measurements.kinetics, validation.plan.states, first.candidate.time_unit,
                                       metrics["flux_routes"]));
    sections.back().title += " of " + first.candidate.name;
  }
  return {"sdgle validation report", validation_subtitle(validation), std::move(sections), std::move(metrics)};
}

}  // namespace sdgle
