#include "simulation/like_data.hpp"

#include <algorithm>

namespace sdgle {

std::vector<const Segment*> begin_like(const Trajectories& data, Beginning beginning, Random& random,
                                       EnsembleOptions& options, std::size_t copies) {
  if (beginning == Beginning::kEquilibrium) return {};
  const std::size_t count = (options.replicas + copies - 1) / copies;
  // A driven replica lasts as long as its run does, so the runs count alike.
  const auto weight_of = [driven = data.driven()](const Segment& run) {
    return driven ? std::min<std::size_t>(run.frames, 1) : run.frames;
  };
  std::size_t total = 0;
  for (const Segment& run : data.segments) total += weight_of(run);
  const double spacing = static_cast<double>(total) / static_cast<double>(count);
  const double offset = random.uniform();
  std::vector<const Segment*> runs;
  auto run = data.segments.begin();
  for (std::size_t start = 0, passed = 0; start < count; ++start) {
    const auto place = std::min(total - 1, static_cast<std::size_t>((static_cast<double>(start) + offset) * spacing));
    while (place >= passed + weight_of(*run)) passed += weight_of(*run++);
    for (std::size_t copy = 0; copy < copies; ++copy) {
      for (std::size_t cv = 0; cv < data.space.size(); ++cv) {
        options.starts.push_back(run->q(cv)[beginning == Beginning::kAnyFrame ? place - passed : 0]);
        if (beginning == Beginning::kFirstVelocity) options.velocities.push_back(run->v(cv)[0]);
      }
      options.biases.push_back(run->bias);
      runs.push_back(&*run);
    }
  }
  return runs;
}

}  // namespace sdgle
