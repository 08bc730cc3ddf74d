#pragma once

#include <cstddef>
#include <cstdint>

#include "fit/slow/linear.hpp"

namespace sdgle::slow {

/// Held-out VAMP-2 scores.
struct NetworkTrial {
  double before = 0;
  double after = 0;
  bool kept = false;
};

/// Trains a network that corrects a linear map, by the VAMP-2 score (Mardt et al., Nat. Commun. 9, 5). The map changes
/// only if held-out pairs gain; its CVs are then uncorrelated again, the slowest first.
NetworkTrial try_network(const Features& features, const LinearCvs& linear, std::size_t steps, std::uint64_t seed,
                         CvMap& map);

}  // namespace sdgle::slow
