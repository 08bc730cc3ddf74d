#pragma once

#include <cstdint>
#include <string>

namespace sdgle {

/// What the memory is fitted to: the correlations of velocities, or the crossings that positions alone show.
enum class Statistics : std::uint8_t { kAuto, kVelocities, kPositions };

enum class Verdict : std::uint8_t {
  kUnknown,      ///< No run was compared with data.
  kWithinNoise,  ///< The model's run cannot be told from the data.
  kClose,        ///< It can, but the difference is small.
  kUndecided,    ///< The data is too short to tell.
  kMisses,
};

/// How a fit went (docs/method.md). Times are in the data's unit.
struct FitSummary {
  Statistics statistics = Statistics::kAuto;  ///< kAuto only where there is no summary.
  std::string reason;                         ///< Why those statistics.
  double frame_interval = 0;                  ///< Of the data.
  /// The root mean square of ln(the model's crossings / the data's), over thresholds of each CV and over lags.
  double distance = 0;
  double noise = 0;         ///< The distance that a perfect model would show.
  double slowest_time = 0;  ///< The data's longest relaxation time; 0 where the runs cannot show it.
  double slowest_seen = 0;  ///< How many times the data went through that process.
  Verdict verdict = Verdict::kUnknown;

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(statistics, reason, frame_interval, distance, noise, slowest_time, slowest_seen, verdict);
  }
};

}  // namespace sdgle
