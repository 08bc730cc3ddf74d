#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <string>
#include <vector>

#include "core/trajectories.hpp"
#include "models/model.hpp"
#include "sampling/dataset.hpp"

namespace sdgle {

enum class MemoryKind { kStateDependent, kConstant };
/// kPrinted is the encoder loss as the paper prints it, for comparison.
enum class LossKind { kResponse, kEncoder, kPrinted };

/// A count or a time left at 0 is taken from the data.
struct FitOptions {
  double kT = 0;  ///< A dataset brings its own, and its units.
  std::string energy_unit;
  std::string time_unit;
  MemoryKind memory = MemoryKind::kStateDependent;
  LossKind loss = LossKind::kResponse;
  std::size_t features = 0;  ///< n: χ has n · m entries.
  std::size_t anchors = 0;
  std::size_t steps = 0;  ///< Adam steps for the memory: of each trial, or with an encoder about those of all.
  double lag_range = 0;
  int refinements = -1;  ///< Rounds with the simulator in the loop; −1 for the loss's default.
  double effort = 1;     ///< Scales every default number of steps and simulated frames: 0.1 gives a rough model.
  std::uint64_t seed = 1;
  std::vector<std::string> warnings;  ///< Doubts about the data, to be kept in the model.
  const Model* reuse = nullptr;       ///< A model whose U and M are kept, so that only the memory is fitted.
  std::filesystem::path checkpoint;   ///< Written as the fit goes, and resumed from; empty for none.
  double checkpoint_interval = 10;    ///< Seconds.
  double encoder_history = 0;         ///< How far back the encoder looks, as a time.
  double covariance_weight = 0;       ///< The encoder loss's λ_Λ over its λ_c.
  Statistics statistics = Statistics::kAuto;
  SampledPotential free_energy;  ///< If it has points, U is taken from them, and only the dynamics from the runs.
  /// Whether a bias acted that no segment has, so that the runs cannot judge a given U.
  bool has_unknown_bias = false;
  std::string stop_at;     ///< The region, CV=LOW..HIGH, on reaching which the runs were ended.
  std::string instrument;  ///< "auto", or "NOISE,TIME": what blurred the record. Empty for nothing.

  /// A default amount of work, scaled by the effort.
  [[nodiscard]] std::size_t scaled(double amount) const {
    return static_cast<std::size_t>(std::max(1.0, std::round(amount * effort)));
  }
};

/// From trajectories, fine or coarse: at equilibrium, under their segments' biases, or many short ones from any starts.
/// The model's `summary` says how far to trust it.
Model fit(const Trajectories& data, const FitOptions& options);

/// Why fit() would refuse these frames before any training; empty if it would not. It needs no kT.
std::string obstacle_to_fit(const Trajectories& data, const FitOptions& options);

/// From restrained and free runs.
Model fit(const Dataset& data, const FitOptions& options);

}  // namespace sdgle
