#pragma once

#include <chrono>
#include <optional>
#include <span>
#include <string>

#include "analysis/rates.hpp"
#include "core/progress.hpp"

namespace sdgle {

/// How far a simulation is towards the first of the limits of RateOptions, which it also shows.
class RateBudget {
 public:
  RateBudget(std::string label, const RateOptions& options, double seconds);

  /// Returns whether a limit has come.
  bool spent(double precision, double simulated_time);

  [[nodiscard]] double seconds_used() const;
  [[nodiscard]] bool late() const { return seconds_ > 0 && seconds_used() >= seconds_; }

 private:
  const RateOptions& options_;
  double seconds_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  Progress progress_;
  std::size_t shown_ = 0;
};

/// Infinite where nothing was seen.
double relative_half_width(const Estimate& estimate);

/// In the sense of RateOptions. A direct transition between distant states may never happen, so only the main routes
/// are waited for.
double precision_of(const Kinetics& kinetics);

Rates counted_rates(std::span<const Tally> blocks, std::span<const State> states, double dt);

/// With `gives_way`, it stops as soon as counting is seen to be slow, and gives that as its `method_reason`.
Rates rates_by_counting(const Dynamics& dynamics, std::span<const State> states, const RateOptions& options,
                        bool gives_way);

/// Empty if too few paths ended within the time limit.
std::optional<Rates> rates_by_shooting(const Dynamics& dynamics, std::span<const State> states,
                                       const RateOptions& options);

/// Widens the intervals by the model's own uncertainty, if it has one.
void add_own_uncertainty(Rates& rates, const Model& model);

/// Why paths cannot be sampled from equilibrium; empty if they can.
std::string obstacle_to_shooting(const Space& space, const RateOptions& options);

}  // namespace sdgle
