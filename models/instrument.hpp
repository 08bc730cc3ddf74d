#pragma once

namespace sdgle {

/// What stood between a CV and its record: a linear response, and then white noise.
struct Instrument {
  double noise = 0;  ///< Its standard deviation, in the CV's unit.
  double time = 0;   ///< Of the response.

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(noise, time);
  }
};

}  // namespace sdgle
