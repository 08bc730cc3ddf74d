#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/trajectories.hpp"
#include "simulation/measure/states.hpp"

namespace sdgle {

/// What one block of time holds, for n states. A trajectory belongs to the state that it was last inside; before its
/// first visit it belongs to none. Pairs are indexed [from · n + to].
struct Tally {
  explicit Tally(std::size_t states = 0);
  Tally& operator+=(const Tally& other);

  double duration = 0;
  std::vector<double> inside;       ///< Time inside each state.
  std::vector<double> held;         ///< Time that belongs to each state.
  std::vector<double> transitions;  ///< Arrivals in `to` straight from `from`.
  std::vector<double> path_time;  ///< Their total transition time: from the last frame in `from` to the first in `to`.
  std::vector<double> passages;   ///< Arrivals in `to` from `from`, through any other states.
  std::vector<double> passage_time;  ///< Time during which `from` had been visited more recently than `to`.
  double dt = 0;                     ///< Time between frames.
  /// [lag · n² + from · n + to]: the frames inside `from` that had one inside `to` after 1, 2, 4, … frames. Long lags
  /// take only a sample of the frames,
  std::vector<double> lagged;
  std::vector<double> origins;  ///< which for each lag stands for so many, inside a state or not.
};

Tally total_of(std::span<const Tally> blocks);

/// Follows one trajectory piece by piece, in constant memory. The space and the states must outlive it.
class TransitionCounter {
 public:
  /// If `paths` is given, it must hold n² lists, and the duration of each transition is added to its pair's.
  TransitionCounter(const Space& space, std::span<const State> states, double dt,
                    std::vector<std::vector<double>>* paths = nullptr);

  /// Counts the trajectory's next frames into the tally.
  void add(const Segment& piece, std::size_t first, std::size_t count, Tally& tally);
  void add(const Segment& piece, Tally& tally) { add(piece, 0, piece.frames, tally); }

 private:
  void book_time(std::size_t frame, Tally& tally);
  void arrive(std::size_t state, std::size_t frame, Tally& tally);
  void add_lagged(std::vector<std::int32_t> labels, Tally& tally);

  // The latest of every 2^k-th frame's state, or −1.
  struct Tier {
    std::size_t seen = 0;
    std::vector<std::int32_t> labels;
  };

  const Space* space_;
  std::span<const State> states_;
  double dt_;
  std::vector<std::vector<double>>* paths_;
  std::size_t frames_ = 0;             // seen so far
  std::size_t booked_ = 0;             // the frame up to which time is in a tally
  std::size_t current_;                // n before the first visit
  std::size_t last_inside_ = 0;        // frame
  std::vector<std::size_t> arrivals_;  // for each state, 1 + the frame of the latest arrival; 0 for none
  std::vector<Tier> tiers_;
};

struct Transitions {
  std::vector<Tally> blocks;               ///< Of equal length, in order: their scatter gives the uncertainty.
  std::vector<std::vector<double>> paths;  ///< [from · n + to]: each transition time, the paper's T(A→B).
};

Transitions count_transitions(const Trajectories& data, std::span<const State> states, std::size_t blocks = 20);

}  // namespace sdgle
