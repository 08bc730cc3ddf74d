#pragma once

#include <filesystem>
#include <functional>
#include <span>
#include <vector>

#include "files/read.hpp"

namespace sdgle {

struct Umbrella {
  Trajectories data;
  double temperature = 0;                    ///< In kelvin, if the list gives it.
  std::vector<std::filesystem::path> files;  ///< The list, and all that was read.
};

/// The windows of a list in the format of Grossfield's WHAM (docs/biased.md), and then the `others`. The rest is as for
/// read_trajectories().
Umbrella read_umbrella(const std::filesystem::path& list, std::span<const std::filesystem::path> others = {},
                       const ReadOptions& options = {},
                       const std::function<void(const Summary&)>& on_summary = warn_of_doubts);

}  // namespace sdgle
