#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "analysis/report/report.hpp"
#include "fit/biases.hpp"
#include "models/model.hpp"
#include "simulation/measure/states.hpp"

namespace sdgle {

/// Each window's place, width and overlap.
Table windows_table(const BiasSurvey& survey);

struct BiasedValidation {
  Report report;
  std::string summary;  ///< For a terminal.
  std::vector<std::string> warnings;
};

/// Runs each named model under the data's own biases, and sets each window's density and correlation beside the data's.
/// Runs that were driven, or stopped at `stop_at` or at the first model's stop, are compared as whole runs instead.
/// The rates are between the states or, if none are given, between the deepest basins of the first model.
BiasedValidation validate_under_biases(std::span<const std::pair<std::string, Model>> models, Trajectories data,
                                       std::vector<State> states, std::vector<std::string> warnings, std::uint64_t seed,
                                       const std::string& stop_at = "");

}  // namespace sdgle
