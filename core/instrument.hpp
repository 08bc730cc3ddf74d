#pragma once

namespace sdgle {

/// What stood between a CV q and its record y: a probe s that follows q, and then white noise. From frame to frame,
///
///     s′ = a s + (1 − a) q′ + jitter √(1 − a²) ξ          y′ = s′ + noise η          a = exp(−Δt / time)
struct Instrument {
  double noise = 0;   ///< In the CV's unit.
  double time = 0;    ///< Of the response.
  double jitter = 0;  ///< The standard deviation of the probe's own thermal motion, as of a bead on its linker.

  [[nodiscard]] bool blurs() const { return noise > 0 || time > 0 || jitter > 0; }

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(noise, time, jitter);
  }
};

}  // namespace sdgle
