#include "simulation/like_data.hpp"

#include <algorithm>

namespace sdgle {

void begin_like(const Trajectories& data, Beginning beginning, Random& random, EnsembleOptions& options,
                std::size_t copies) {
  if (beginning == Beginning::kEquilibrium) return;
  const std::size_t count = (options.replicas + copies - 1) / copies;
  const std::size_t frames = data.frames();
  const double spacing = static_cast<double>(frames) / static_cast<double>(count);
  const double offset = random.uniform();
  auto run = data.segments.begin();
  for (std::size_t start = 0, passed = 0; start < count; ++start) {
    const auto frame = std::min(frames - 1, static_cast<std::size_t>((static_cast<double>(start) + offset) * spacing));
    while (frame >= passed + run->frames) passed += run++->frames;
    for (std::size_t copy = 0; copy < copies; ++copy) {
      for (std::size_t cv = 0; cv < data.space.size(); ++cv) {
        options.starts.push_back(run->q(cv)[beginning == Beginning::kAnyFrame ? frame - passed : 0]);
        if (beginning == Beginning::kFirstVelocity) options.velocities.push_back(run->v(cv)[0]);
      }
      options.biases.push_back(run->bias);
    }
  }
}

}  // namespace sdgle
