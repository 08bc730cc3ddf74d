#pragma once

#include <cstdint>
#include <span>

#include "core/force_sample.hpp"
#include "core/random.hpp"
#include "fit/checkpoint.hpp"
#include "fit/fit.hpp"
#include "simulation/protocol.hpp"

namespace sdgle {

/// What every stage of a fit is given. It holds no result.
struct FitContext {
  /// The generator's streams.
  enum Stream : std::uint64_t {
    kAnchors,
    kOccupancy,
    kFreeEnergy,
    kMass,
    kMemory,
    kRefinement,
    kDescent,
    kPilot,
    kShapes,
    kMatching,
    kCells,
    kUncertainty,
  };

  const Trajectories& data;
  Beginning beginning;
  std::span<const ForceSample> forces;  ///< Empty except for a dataset.
  const FitOptions& options;
  Checkpoint& checkpoint;
  const State* stop = nullptr;
  Instrument instrument;

  [[nodiscard]] Protocol protocol() const { return {data, beginning, stop, instrument}; }
  [[nodiscard]] Random random(Stream stream) const { return Random(options.seed, stream); }

  /// The same fit, looking at some of the frames.
  [[nodiscard]] FitContext of(const Trajectories& part) const {
    return {part, beginning, forces, options, checkpoint, stop, instrument};
  }
};

}  // namespace sdgle
