#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>

#include "fit/fit.hpp"
#include "fit/stages/checkpoint.hpp"
#include "fit/stages/provenance.hpp"
#include "fit/statistics/crossings.hpp"

namespace sdgle {

/// What the stages that look at positions alone share.
struct PositionJob {
  /// The generator's streams, after those of FitJob.
  enum Stream : std::uint64_t {
    kRegions = 16,
    kOccupancy,
    kFreeEnergy,
    kShapes,
    kStarts,
    kMatching,
    kPilotCheck,
    kCheck,
    kSupport,
    kScan,
    kFrictionError
  };

  /// Every `stride`-th frame is looked at.
  PositionJob(const Trajectories& trajectories, const FitOptions& fit_options, Checkpoint& stages, std::size_t stride,
              Provenance origin = {})
      : data(trajectories),
        options(fit_options),
        checkpoint(stages),
        provenance(std::move(origin)),
        moves(measure_displacements(data)),
        histogram(data, moves),
        crossings(data, stride, {data, histogram, random(kRegions)}) {}

  const Trajectories& data;
  const FitOptions& options;
  Checkpoint& checkpoint;
  Provenance provenance;
  Displacements moves;
  AdaptiveHistogram histogram;
  Crossings crossings;

  [[nodiscard]] Random random(Stream stream) const { return Random(options.seed, stream); }
  [[nodiscard]] std::size_t scaled(double amount) const { return options.scaled(amount); }
};

}  // namespace sdgle
