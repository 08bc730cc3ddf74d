#pragma once

#include <functional>
#include <memory>
#include <string>

#include "fit/losses/response_loss.hpp"

namespace sdgle {

/// A distance is that between the errors which freezing q makes on the data and on a run of the model. Most of the
/// run's noise cancels in it. Both are 0 if there was no round.
struct Refined {
  static constexpr double kAsGood = 1.1;  ///< Distances within this factor differ by noise alone.

  MemoryModel memory;
  double first_distance = 0;
  double distance = 0;
};

using Retrain = std::function<MemoryModel(const std::string& stage, const std::shared_ptr<const Responses>& target,
                                          const MemoryModel& start)>;

}  // namespace sdgle
