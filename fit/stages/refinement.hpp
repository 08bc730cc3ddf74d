#pragma once

#include <functional>
#include <memory>
#include <string>

#include "fit/losses/carried_loss.hpp"
#include "fit/stages/job.hpp"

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

/// Refinement with the simulator in the loop (docs/method.md). `origins` are those of the data at each anchor, and
/// `name` sets these stages apart from all others. `history` is what the encoder acts on, if there is one.
Refined refine(FitJob& job, Model model, const Responses& data, const Eigen::ArrayXd& origins, const std::string& name,
               const Retrain& retrain, const MomentumHistory* history = nullptr);

}  // namespace sdgle
