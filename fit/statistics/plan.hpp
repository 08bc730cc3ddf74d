#pragma once

#include <cstddef>

#include "fit/fit.hpp"
#include "fit/statistics/time_scales.hpp"

namespace sdgle {

/// The sizes of a fit to velocities, from the data wherever the options leave them open.
struct FitPlan {
  FitPlan(const Trajectories& data, const FitOptions& options);

  TimeScales scales;
  std::size_t stride;  ///< Frames between lags.
  double spacing;      ///< Time between lags.
  std::size_t lags;
  double independent_pieces;  ///< How many times the velocity's correlation dies down within the data.
  std::size_t anchors;
};

}  // namespace sdgle
