#pragma once

#include <filesystem>
#include <string>

#include "sampling/consensus/sampler.hpp"

namespace sdgle {

/// Where sample_in_folder() leaves its dataset.
std::filesystem::path dataset_in(const std::filesystem::path& folder);

/// Samples until the folder holds `options.rounds` rounds, then writes its dataset and returns it. Each round is
/// stored as it ends, so a call that was killed can be repeated, with the same result. The caller locks the folder.
///
/// `system` identifies the MD system. A folder of another system is refused, and so is one whose walkers had other
/// options. A folder that holds a dataset alone is extended with new walkers.
Dataset sample_in_folder(const Engine& engine, const std::string& given_system, const SamplerOptions& options,
                         const Learner& learner, const std::filesystem::path& folder,
                         const Executor& executor = execute_on_threads);

}  // namespace sdgle
