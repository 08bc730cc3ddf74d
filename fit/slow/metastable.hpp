#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "files/features/features.hpp"
#include "fit/slow/markov.hpp"
#include "fit/slow/network.hpp"

namespace sdgle {

struct StateSearch {
  std::size_t count = 0;  ///< Of states; 0 for as many as the data shows.
  std::uint64_t seed = 1;
  std::size_t network_steps = 1500;  ///< 0 keeps the coordinates linear.
  std::size_t least_cvs = 1;
};

/// The slow processes of some features, and the metastable states between which they run (docs/states.md).
struct Metastability {
  slow::LinearCvs linear;
  slow::NetworkTrial trial;       ///< All 0 if none was made.
  CvMap map;                      ///< The slow coordinates,
  slow::Coordinates coordinates;  ///< and each frame's.
  std::vector<double> times;      ///< Of all the processes, in frames. The first count − 1 are those between states.
  std::size_t count = 0;          ///< 0 if nothing is metastable; never 1.
  double crispness = 0;
  /// For each frame its state, the most populated first, or −1 outside the cores.
  std::vector<std::int32_t> labels;

  [[nodiscard]] bool has_slow_process() const;
};

Metastability find_metastability(const Features& features, const StateSearch& search);

/// "A", "B", …
std::string state_name(std::size_t index);

}  // namespace sdgle
