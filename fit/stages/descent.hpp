#pragma once

#include "fit/losses/response_loss.hpp"
#include "fit/stages/job.hpp"
#include "fit/statistics/conditional.hpp"

namespace sdgle {

/// Gauss-Newton steps on the difference between the model's simulated C_vv and the data's (docs/method.md). Returns
/// the memory as it is where that would cost too much, as with several CVs, or where it gains nothing.
/// `responses` are those of the whole data, and weight the anchors.
MemoryModel descend(FitJob& job, const Model& model, const SplitCorrelations& data, const Responses& responses);

}  // namespace sdgle
