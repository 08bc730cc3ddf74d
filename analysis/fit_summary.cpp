#include "analysis/fit_summary.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <utility>

#include <fmt/format.h>

#include "analysis/report/text.hpp"
#include "analysis/states/network.hpp"

namespace sdgle {
namespace {

struct VerdictWords {
  const char* key;
  const char* sentence;
};

VerdictWords words_for(Verdict verdict) {
  constexpr std::array<VerdictWords, 5> kWords{{
      {"unknown", "the model has not been compared with its data"},
      {"within noise", "the model reproduces its data to within the data's own noise"},
      {"close", "the model is close to its data, though measurably different"},
      {"cannot tell", "no miss was found, but the data is too short to vouch for the slowest rates"},
      {"off", "the model misses its data; do not rely on it before you have seen where, with sdgle validate"},
  }};
  return kWords[static_cast<std::size_t>(verdict)];
}

constexpr std::array<VerdictWords, 6> kSources{{
    {"plain", ""},
    {"reweighting", "the free energy comes from reweighting biased runs"},
    {"transitions", "the free energy comes from the transitions of runs that are not in equilibrium"},
    {"grid", "the free energy was given"},
    {"driving", "the free energy comes from how the runs answered the forces on them"},
    {"record", "the free energy comes from the record, with the instrument taken out"},
}};

const char* statistics_word(const FitSummary& summary) {
  return summary.statistics == Statistics::kPositions ? "positions" : "velocities";
}

std::string observation_text(const Model& model) {
  const Observation& seen = model.observation;
  const std::string unit = model.space[0].unit.empty() ? "" : " " + printable(model.space[0].unit);
  const auto with_error = [](double value, double error) {
    return rounded(value) + (error > 0 ? fmt::format(" ± {:.2g}", error) : "");
  };
  std::string text;
  if (seen.drift > 0)
    text += fmt::format("the baseline drifts by {}{}, which was taken out\n", rounded(seen.drift), unit);
  if (!seen.instrument.blurs()) return text;
  text += fmt::format("the instrument has a noise of {}{}, and responds within {} {}\n",
                      with_error(seen.instrument.noise, seen.errors.noise), unit,
                      with_error(seen.instrument.time, seen.errors.time),
                      model.time_unit.empty() ? "time units" : printable(model.time_unit));
  if (seen.instrument.jitter > 0)
    text += fmt::format("its probe moves by itself, by {}{}\n", with_error(seen.instrument.jitter, seen.errors.jitter),
                        unit);
  if (seen.compliance != 0)
    text +=
        fmt::format("a unit of force shifts the record by {}{}, which was taken out\n", rounded(seen.compliance), unit);
  return text;
}

Json observation_json(const Observation& seen) {
  Json json;
  for (const auto& [name, part] :
       {std::pair("noise", &Instrument::noise), {"time", &Instrument::time}, {"jitter", &Instrument::jitter}}) {
    json[name] = seen.instrument.*part;
    Json& interval = json[std::string(name) + "_interval"];
    interval["low"] = std::max(0.0, seen.instrument.*part - seen.errors.*part);
    interval["high"] = seen.instrument.*part + seen.errors.*part;
  }
  json["bounds_alone"] = seen.bounds_alone;
  json["drift"] = seen.drift;
  json["compliance"] = seen.compliance;
  return json;
}

}  // namespace

const char* verdict_word(Verdict verdict) { return words_for(verdict).key; }

const char* verdict_sentence(Verdict verdict) { return words_for(verdict).sentence; }

std::string summary_text(const Model& model) {
  const FitSummary& summary = model.summary;
  if (summary.verdict == Verdict::kUnknown) return "";
  std::string text = fmt::format("fitted to {}, as {}\n", statistics_word(summary), printable(summary.reason));
  if (model.nominal_mass) {
    text += fmt::format("{}\n", kNominalMassNote);
  } else if (model.exponentials.size() > 0) {
    text += "the slow memory is fitted to positions, as it outlasts the velocities' lags\n";
  }
  if (std::isfinite(summary.distance))
    text +=
        fmt::format("its own run differs from the data by {:.1f} % in its crossings; the data's noise is {:.1f} %\n",
                    100 * summary.distance, 100 * summary.noise);
  text += observation_text(model);
  if (model.source != FreeEnergySource::kPlain && model.source != FreeEnergySource::kRecord) {
    text += fmt::format("{}; the friction leaves a rate uncertain by {:.0f} % (one standard error)\n",
                        kSources[static_cast<std::size_t>(model.source)].sentence, 100 * model.uncertainty.friction);
  } else if (summary.slowest_time == 0) {
    text += "the runs are too short to show the slowest process\n";
  } else if (summary.slowest_seen == 0) {
    text += "the slowest process was never seen\n";
  } else {
    text += fmt::format(
        "the slowest process takes about {} {}, and the data saw it about {} time(s)\n", rounded(summary.slowest_time),
        model.time_unit.empty() ? "time units" : printable(model.time_unit), rounded(std::round(summary.slowest_seen)));
  }
  if (model.accelerated_rate > 0) {
    text += fmt::format(
        "as a check, rescaling time by the bias, as infrequent metadynamics does, gives a rate of {} per {}\n",
        rounded(model.accelerated_rate), model.time_unit.empty() ? "time unit" : printable(model.time_unit));
  }
  if (!model.states.empty())
    text += fmt::format("{} metastable states: {}\n", model.states.size(), as_state_options(model.states));
  return text + fmt::format("verdict: {}\n", words_for(summary.verdict).sentence);
}

Json judgement_json(const Judgement& judgement) {
  Json json;
  json["verdict"] = words_for(judgement.verdict).key;
  json["distance"] = judgement.distance;
  json["noise"] = judgement.noise;
  return json;
}

Json summary_json(const Model& model) {
  const FitSummary& summary = model.summary;
  const auto if_known = [](bool known, Json value) { return known ? std::move(value) : Json(); };
  const bool judged = summary.verdict != Verdict::kUnknown;
  Json json;
  json["statistics"] = statistics_word(summary);
  json["reason"] = if_known(judged, summary.reason);
  json["frame_interval"] = if_known(judged, summary.frame_interval);
  json["free_energy_source"] = kSources[static_cast<std::size_t>(model.source)].key;
  json["nominal_mass"] = model.nominal_mass;
  json["state_dependent"] = model.state_dependent();
  json["features"] = model.features();
  json["states"] = model.states;
  json["learned_cvs"] = model.cv_map.size();
  json["time_step"] = model.time_step;
  json["time_unit"] = model.time_unit;
  json["distance"] = if_known(judged, summary.distance);
  json["noise"] = if_known(judged, summary.noise);
  json["slowest_time"] = if_known(summary.slowest_seen > 0, summary.slowest_time);
  json["slowest_seen"] = if_known(summary.slowest_time > 0, summary.slowest_seen);
  json["instrument"] = observation_json(model.observation);
  json["infrequent_metadynamics_rate"] = if_known(model.accelerated_rate > 0, model.accelerated_rate);
  json["verdict"] = words_for(summary.verdict).key;
  json["warnings"] = model.warnings;
  return json;
}

}  // namespace sdgle
