#pragma once

#include <vector>

#include "core/instrument.hpp"
#include "core/random.hpp"
#include "core/trajectories.hpp"

namespace sdgle {

/// Turns the pieces of one run, in order, into what an instrument would record of them.
class Recorder {
 public:
  /// For frames `dt` apart.
  Recorder(const Instrument& instrument, double dt, Random random);

  /// The velocities are 0, as a record has none.
  [[nodiscard]] Segment record(Segment piece);

 private:
  Instrument instrument_;
  float kept_;  // of the probe's lag, from one frame to the next
  Random random_;
  std::vector<float> probes_;  // one for each CV; none before the first frame
};

/// One for each replica. Each group of `alike` in a row shares its random numbers.
std::vector<Recorder> recorders_for(const Instrument& instrument, double dt, std::size_t replicas, std::uint64_t seed,
                                    std::size_t alike = 1);

}  // namespace sdgle
