#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "analysis/rates.hpp"
#include "pipeline/jobs/inputs.hpp"

namespace sdgle {

struct RatesRequest {
  std::vector<std::filesystem::path> files;  ///< One model, or trajectories.
  std::shared_ptr<const Model> model;        ///< In their place.
  DataInput data;                            ///< With a model, what it was fitted to; else how to read the files.
  std::filesystem::path output;
  std::vector<std::string> states;
  RateOptions options;
  double time_limit = 0;
  double effort = 0.3;
  std::size_t refits = 0;
  std::string model_option;  ///< The last one given of those that only a model takes.
};

Options options_of(RatesRequest& request);

/// Shows the result's warnings too.
Rates perform(const RatesRequest& request);

}  // namespace sdgle
