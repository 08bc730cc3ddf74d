#pragma once

#include <cstddef>
#include <vector>

#include "core/correlations.hpp"
#include "core/dynamics.hpp"
#include "core/trajectories.hpp"
#include "fit/statistics/anchors.hpp"

namespace sdgle {

struct CorrelationOptions {
  std::size_t stride = 1;  ///< Frames between lags, and between origins.
  std::size_t lags = 1;
  /// Equilibrium MD is reversible, so each origin also counts backwards. A model, or a run that relaxes, is not.
  bool both_directions = false;
  std::vector<std::size_t> taps;  ///< See Correlations::taps.
};

struct SplitCorrelations {
  Correlations training;
  Correlations held_out;  ///< From a quarter of the data, in whole blocks.

  [[nodiscard]] Correlations whole() const {
    Correlations both = training;
    both += held_out;
    return both;
  }
};

/// Every origin that has all its lags within its segment counts. Momenta and forces come from the free energy and
/// the mass of `dynamics`, and from each segment's bias; its memory is not used.
SplitCorrelations conditional_correlations(const Trajectories& data, const Dynamics& dynamics, const Anchors& anchors,
                                           const CorrelationOptions& options);

}  // namespace sdgle
