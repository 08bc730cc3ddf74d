#pragma once

#include <filesystem>
#include <string>
#include <vector>

#include "pipeline/jobs/inputs.hpp"

namespace sdgle {

struct ExportRequest {
  ModelInput model;
  std::filesystem::path output;
  std::string format;
  std::vector<std::size_t> points;
};

Options options_of(ExportRequest& request);

/// Returns how to use the file.
std::string perform(const ExportRequest& request);

}  // namespace sdgle
