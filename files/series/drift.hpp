#pragma once

#include <optional>

#include "files/series/series.hpp"

namespace sdgle::files {

/// A gradual shift of a CV, between two shares of a run.
struct Drift {
  double begin = 0;
  double end = 1;
  double change = 0;
};

/// Of a long run of a CV that is not periodic. One sudden shift is a transition, and no drift.
std::optional<Drift> drift_of(const Stretch& run);

}  // namespace sdgle::files
