#pragma once

#include <functional>
#include <memory>
#include <string>

#include "fit/losses/carried_loss.hpp"
#include "fit/stages/refined.hpp"
#include "fit/stages/stages.hpp"

namespace sdgle {

/// Refinement with the simulator in the loop (docs/method.md). `origins` are those of the data at each anchor, and
/// `name` sets these stages apart from all others. `history` is what the encoder acts on, if there is one.
Refined refine(const FitContext& fit, const VelocityView& view, Model model, const Responses& data,
               const Eigen::ArrayXd& origins, const std::string& name, const Retrain& retrain,
               const MomentumHistory* history = nullptr);

}  // namespace sdgle
