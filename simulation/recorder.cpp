#include "simulation/recorder.hpp"

#include <algorithm>
#include <cmath>

namespace sdgle {

Recorder::Recorder(const Instrument& instrument, double dt, Random random)
    : instrument_(instrument),
      kept_(instrument.time > 0 ? static_cast<float>(std::exp(-dt / instrument.time)) : 0),
      random_(random) {}

Segment Recorder::record(Segment piece) {
  const auto noise = static_cast<float>(instrument_.noise);
  const auto kick = static_cast<float>(instrument_.jitter) * std::sqrt(1 - kept_ * kept_);
  std::vector<float> normals(2 * piece.frames);
  for (std::size_t cv = 0; cv * piece.frames < piece.positions.size(); ++cv) {
    const std::span<float> q = piece.q(cv);
    if (probes_.size() == cv) probes_.push_back(q[0] + static_cast<float>(instrument_.jitter * random_.normal()));
    random_.fill_normal(normals);
    float& probe = probes_[cv];
    for (std::size_t frame = 0; frame < piece.frames; ++frame) {
      probe = q[frame] + kept_ * (probe - q[frame]) + kick * normals[2 * frame];
      q[frame] = probe + noise * normals[2 * frame + 1];
    }
  }
  std::ranges::fill(piece.velocities, 0);
  return piece;
}

std::vector<Recorder> recorders_for(const Instrument& instrument, double dt, std::size_t replicas, std::uint64_t seed,
                                    std::size_t alike) {
  std::vector<Recorder> recorders;
  recorders.reserve(replicas);
  // The replicas themselves have the low streams.
  for (std::size_t replica = 0; replica < replicas; ++replica)
    recorders.emplace_back(instrument, dt, Random(seed, ~(replica / alike)));
  return recorders;
}

}  // namespace sdgle
