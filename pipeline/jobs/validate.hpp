#pragma once

#include <filesystem>
#include <string>
#include <utility>
#include <vector>

#include "analysis/validate.hpp"
#include "pipeline/jobs/inputs.hpp"

namespace sdgle {

using ModelsByName = std::vector<std::pair<std::string, Model>>;

struct ValidateRequest {
  std::vector<std::filesystem::path> files;
  ModelsByName models;  ///< Before those of the files.
  DataInput reference;
  std::filesystem::path output;
  std::vector<std::string> states;
  std::string dwell;
  ValidateOptions options;
};

Options options_of(ValidateRequest& request);

/// The request's options, with its texts read as places in these CVs.
ValidateOptions options_in(const Space& space, const ValidateRequest& request);

/// Reads the reference, and adds its reader's doubts to the options' warnings.
std::shared_ptr<const Recording> read_reference(const DataInput& reference, ValidateOptions& options);

struct Comparison {
  Report report;
  std::string summary;  ///< For a terminal.
};

/// With or without biases, as the reference has them. Shows its warnings, and writes nothing.
Comparison compare_models(const ModelsByName& models, const Trajectories& reference, const ValidateOptions& options);

/// All of that, and the report into the output folder. Returns the summary.
std::string perform(const ValidateRequest& request);

}  // namespace sdgle
