#pragma once

#include <cstddef>
#include <span>
#include <vector>

#include "simulation/measure/transitions.hpp"

namespace sdgle {

/// A value with its 95 % interval. The value is NaN when nothing was seen of it, and `high` may be infinite.
struct Estimate {
  double value = 0;
  double low = 0;
  double high = 0;
};

struct PairKinetics {
  std::size_t from = 0;
  std::size_t to = 0;
  std::size_t transitions = 0;
  Estimate rate;           ///< Direct transitions per time that belongs to `from`.
  Estimate first_passage;  ///< The mean time from arriving in `from` to reaching `to`, by any route.
  Estimate path_time;      ///< The mean transition time of the direct transitions.
  /// The rate at which the populations really exchange: for two states, the share of `to` over the slowest time.
  Estimate relaxation_rate;
  bool recrossing = false;  ///< It is under half of `rate`: most of the counted transitions are soon undone.
};

struct StateKinetics {
  std::size_t entries = 0;  ///< Arrivals from another state.
  double inside = 0;        ///< The share of all time spent inside it.
  Estimate population;      ///< The share of time that belongs to it; these add up to 1.
};

struct Kinetics {
  double duration = 0;
  std::vector<StateKinetics> states;
  std::vector<PairKinetics> pairs;  ///< Every ordered pair of different states.
};

/// From blocks that are nearly independent: long stretches of a trajectory, or replicas. An interval is never
/// narrower than that of independent events, and widens when the blocks scatter more than those would.
Kinetics estimate_kinetics(std::span<const Tally> blocks);

/// Events per time, from the count and the time of each block.
Estimate estimate_rate(std::span<const double> counts, std::span<const double> times);

/// The 97.5 % quantile of Student's t.
double student_95(std::size_t degrees_of_freedom);

}  // namespace sdgle
