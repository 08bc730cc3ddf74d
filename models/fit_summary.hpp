#pragma once

#include <cstdint>
#include <string>
#include <vector>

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

/// What a run of a model came to, beside some data.
struct Judgement {
  Verdict verdict = Verdict::kUnknown;
  double distance = 0;  ///< As in FitSummary; NaN if the run diverged.
  double noise = 0;
  std::string miss;  ///< What the model misses, if it does.
};

enum class FreeEnergySource : std::uint8_t {
  kPlain,        ///< The density of equilibrium runs, or a dataset's mean forces.
  kReweighting,  ///< Biased runs.
  kTransitions,  ///< Short runs out of equilibrium.
  kGrid,         ///< It was given.
  kDriving,      ///< The known forces on runs that were driven.
  kRecord,       ///< The likelihood of a record, through its instrument.
};

/// How well the data fixed a model. It is empty in one that was fitted to plain data before format 4.
struct Uncertainty {
  std::vector<double> points;  ///< m numbers each; every q takes the values of its nearest.
  /// Changes of U/kT, a value for each point, that scatter as the error of U does. None for a given free energy.
  std::vector<std::vector<double>> energies;
  double friction = 0;  ///< The standard error of the logarithm of a rate, at a given U.
  /// The same for the logarithm of the friction, where that was fitted to positions; else none.
  std::vector<std::vector<double>> frictions;
  /// The time of plain data that U rests on, or 0. A rate is known no better than the count of its events in that time.
  double counted_time = 0;
  /// The nth change of U belongs with the nth of the friction, and the two partly cancel in the rate of a diffusion.
  bool joint = false;

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(points, energies, friction, frictions, counted_time, joint);
  }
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
