#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>

#include "pipeline/jobs/answer.hpp"
#include "pipeline/jobs/inputs.hpp"

namespace sdgle {

struct StatesRequest {
  DataInput data;
  std::filesystem::path output;  ///< A folder; empty to write nothing.
  std::filesystem::path labels;  ///< A further file for the labels, or empty.
  std::size_t count = 0;         ///< 0 for as many as the data shows.
  std::uint64_t seed = 1;
};

Options options_of(StatesRequest& request);

/// Shows the result's warnings too.
Answer perform(const StatesRequest& request);

}  // namespace sdgle
