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

/// Whether a pair has a tenth of its first state's exits. A direct transition between distant states may never happen.
bool is_main_route(const Kinetics& kinetics, const PairKinetics& pair);

/// The steps of about ten seconds. They come from the model's size, as a clock would make a result depend on the
/// machine.
double quick_steps(const Dynamics& dynamics);

/// A half-width of a logarithm: as a share where it is small, else as a factor.
std::string width_text(double width);

/// In the sense of RateOptions: of the rates, only the main routes are waited for.
double precision_of(const Kinetics& kinetics);

Rates counted_rates(std::span<const Tally> blocks, std::span<const State> states, double dt);

/// With `gives_way`, it stops as soon as counting is seen to be slow, and gives that as its `method_reason`.
Rates rates_by_counting(const Dynamics& dynamics, std::span<const State> states, const RateOptions& options,
                        bool gives_way);

/// Empty if too few paths ended within the time limit.
std::optional<Rates> rates_by_shooting(const Dynamics& dynamics, std::span<const State> states,
                                       const RateOptions& options);

/// With a further error, given as a half-width of the logarithm.
Estimate widened(const Estimate& estimate, double width);

/// Widens the intervals by the model's own uncertainty, if it has one.
void add_own_uncertainty(Rates& rates, const Model& model);

/// Which states reach into the stop, and so had no time in the data.
std::vector<bool> beyond_the_stop(const Rates& rates, const Model& model);

/// Of a model of runs that were stopped on arrival, only the rates towards the stop are known.
void forget_the_way_back(Rates& rates, const Model& model);

/// Fills `guesses`, and warns of each.
void mark_guesses(Rates& rates, const Model& model);

/// Where, on the straight way between two states, the fit left the slope of U least certain. Empty if unknown.
std::vector<double> least_known_place(const Model& model, const State& from, const State& to);

/// Why paths cannot be sampled from equilibrium; empty if they can.
std::string obstacle_to_shooting(const Space& space, const RateOptions& options);

}  // namespace sdgle
