#pragma once

#include <filesystem>
#include <string>

#include "pipeline/jobs/inputs.hpp"

namespace sdgle {

struct ProjectRequest {
  ModelInput model;
  DataInput data;
  std::filesystem::path output;
};

Options options_of(ProjectRequest& request);

/// The data in the model's learned CVs. Frames without a time are as far apart as the model's data's.
Recording project(const ProjectRequest& request);

/// Writes that, and returns a line that says so.
std::string perform(const ProjectRequest& request);

}  // namespace sdgle
