#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "analysis/report/report.hpp"
#include "analysis/validation/discrepancy.hpp"
#include "models/model.hpp"

namespace sdgle {

/// A model under test, which need not be a fitted one.
struct Candidate {
  std::string name;
  Dynamics dynamics;
  std::string description;
  std::string time_unit;
  std::vector<SupportCell> support;  ///< Where its data was; empty if unknown.
  std::vector<std::string> warnings;
  /// For a model with a nominal mass, the time between the frames that it was fitted to; else 0.
  double frame_interval = 0;
  Uncertainty uncertainty;
  FreeEnergySource source = FreeEnergySource::kPlain;
};

Candidate candidate_of(std::string name, const Model& model);

struct ValidateOptions {
  PlanChoices choices;
  double time = 0;  ///< To simulate of each model, over all replicas; 0 to choose it from the reference.
  std::uint64_t seed = 1;
  std::vector<std::string> warnings;  ///< Doubts about the reference, to be shown in the report.
  /// For a reference whose segments do not start from equilibrium: the models' replicas start where they do.
  bool same_starts = false;
  /// Is shown each model's trajectories, which are not kept.
  std::function<void(std::size_t model, const Trajectories& simulated)> on_simulated;
  std::string stop_at;  ///< As in FitOptions.
};

struct Assessment {
  Candidate candidate;
  Measurements measurements;
  std::vector<Discrepancy> discrepancies;
  double unsupported = 0;  ///< The share of its time spent where it had no data; NaN if unknown.
  Judgement judgement;     ///< As a fit to this data would give it. The discrepancies show where a model differs.
};

struct Validation {
  MeasurePlan plan;
  Measurements reference;
  std::vector<Assessment> models;
  std::vector<std::string> warnings;
};

/// Simulates each model and measures it beside the reference, which is thinned to about the models' resolution.
/// Refuses a reference that cannot be of the models' system.
Validation validate(std::span<const Candidate> models, const Trajectories& reference,
                    const ValidateOptions& options = {});

/// The verdict in one sentence, with nothing more below it.
Paragraph verdict_on(const std::string& name, const Judgement& judgement, std::string_view data = "MD");

/// The same, followed by the measures of each grade.
Paragraph verdict_on(const Assessment& model);

/// Each error beside MD's own noise.
Table error_table(const Validation& validation);

/// The page and the metrics, to which a caller may add its own before write_report(). docs/report.md names the figures.
Report validation_report(const Validation& validation);

}  // namespace sdgle
