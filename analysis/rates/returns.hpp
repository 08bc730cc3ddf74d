#pragma once

#include <optional>

#include "analysis/rates/methods.hpp"
#include "simulation/measure/recrossing.hpp"
#include "simulation/rare/shooting.hpp"

namespace sdgle {

/// A sampled path ends where it arrives, and so cannot show whether it would have stayed. This follows such paths on,
/// for as long as the model can remember where they came from. `sampled` need only be rough. Empty if the time limit
/// came first.
std::optional<Recrossing> follow_arrivals(const Dynamics& dynamics, const rare::Shooter& shooter,
                                          const rare::Basins& basins, const rare::Aim& aim, const Kinetics& sampled,
                                          const RateOptions& options, const RateBudget& budget);

}  // namespace sdgle
