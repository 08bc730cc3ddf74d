#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string>

#include "pipeline/jobs/inputs.hpp"

namespace sdgle {

struct FitRequest {
  DataInput data;
  std::filesystem::path output;  ///< Empty to write no model.
  ModelInput reuse;
  std::filesystem::path grid;
  FitOptions fitting;
  double temperature = 0;
  std::optional<std::size_t> learned_cvs;  ///< How many to learn from the columns; 0 for as many as are needed.
  /// Is told, in whole lines, what was read and what was written.
  std::function<void(const std::string&)> say = [](const std::string&) {};
};

Options options_of(FitRequest& request);

/// What fit() is given for a dataset. `reused` is the request's own, or null. Refuses what only trajectories take.
FitOptions options_for_dataset(const FitRequest& request, const Model* reused);

Model perform(const FitRequest& request);

}  // namespace sdgle
