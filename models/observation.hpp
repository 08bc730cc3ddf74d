#pragma once

#include <vector>

#include "core/instrument.hpp"

namespace sdgle {

/// How a molecule was recorded, as far as the fit found that.
struct Observation {
  Instrument instrument;
  Instrument errors;  ///< The half-width of each number's 95 % interval; 0 for one that was given.
  /// The instrument hides the transits, so the barrier is at least the model's and the friction at most the model's.
  bool bounds_alone = false;
  double drift = 0;            ///< The range of the baseline that was taken out, in the CV's unit.
  double compliance = 0;       ///< How far a unit of force shifts the record, as handles stretch.
  std::vector<double> forces;  ///< Under which the records were made.

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(instrument, errors, bounds_alone, drift, compliance, forces);
  }
};

}  // namespace sdgle
