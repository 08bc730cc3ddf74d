#pragma once

#include <cstddef>
#include <map>

#include "fit/statistics/anchors.hpp"
#include "fit/statistics/conditional.hpp"
#include "fit/statistics/crossings.hpp"
#include "fit/statistics/plan.hpp"
#include "simulation/protocol.hpp"

namespace sdgle {

/// What positions alone show. It follows from the data, and from no option or seed.
struct PositionView {
  const Displacements& moves;
  const AdaptiveHistogram& histogram;
  const Crossings& crossings;
};

/// Measures each part of such views once.
class PositionViews {
 public:
  explicit PositionViews(const Trajectories& data)
      : moves(measure_displacements(data)), histogram(data, moves), data_(data) {}

  /// Of every `stride`-th frame.
  PositionView at(std::size_t stride) {
    if (!crossings_.contains(stride))
      crossings_.try_emplace(stride, data_, stride, Partitions(data_, histogram, Random()));
    return {moves, histogram, crossings_.at(stride)};
  }

  const Displacements moves;
  const AdaptiveHistogram histogram;

 private:
  const Trajectories& data_;
  std::map<std::size_t, Crossings> crossings_;
};

/// Where, and how far, the correlations of the velocities are looked at.
struct VelocityView {
  FitPlan plan;
  Anchors anchors;

  /// Runs that relax are not reversible.
  [[nodiscard]] CorrelationOptions correlation_options(const Protocol& protocol) const {
    return {.stride = plan.stride, .lags = plan.lags, .both_directions = !protocol.relaxes()};
  }
};

}  // namespace sdgle
