#include "simulation/protocol.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "simulation/measure/slices.hpp"

namespace sdgle {

std::size_t Protocol::length(std::size_t wanted, double every) const {
  if (!relaxes()) return wanted;
  return std::max<std::size_t>(2, std::lround(static_cast<double>(typical_segment_frames(runs)) * runs.dt / every));
}

std::size_t first_frame_in(const Space& space, const State& state, const Segment& run) {
  std::size_t first = run.frames;
  std::vector<float> distances(run.frames);
  for (const Region& region : state.regions) {
    scaled_distances(space, region, run, 0, 1, distances);
    first = std::min<std::size_t>(first,
                                  std::ranges::find_if(distances, [](float d) { return d < 1; }) - distances.begin());
  }
  return first;
}

void run_under(const Protocol& protocol, std::span<const Dynamics> models, EnsembleOptions options, std::size_t frames,
               const FrameSink& sink) {
  const std::size_t m = models[0].space.size();
  const std::vector<double> pool = std::exchange(options.starts, {});
  Random random(options.seed, options.replicas + 1);
  begin_like(protocol.runs, protocol.beginning, random, options, models.size());
  const double* start = nullptr;
  for (std::size_t replica = 0; replica < options.replicas && protocol.at_equilibrium() && !pool.empty(); ++replica) {
    if (replica % models.size() == 0) start = &pool[random.below(pool.size() / m) * m];
    options.starts.insert(options.starts.end(), start, start + m);
  }
  std::vector<char> arrived(options.replicas);
  Ensemble(models, options).advance(frames, [&](std::size_t replica, std::size_t first, const Segment& piece) {
    if (arrived[replica] != 0) return;
    const std::size_t inside =
        protocol.stop != nullptr ? first_frame_in(models[0].space, *protocol.stop, piece) : piece.frames;
    if (inside == piece.frames) return sink(replica, first, piece);
    arrived[replica] = 1;
    const Stretch kept{&piece, 0, inside + 1};
    sink(replica, first, gathered(protocol.runs, {&kept, 1}).segments[0]);
  });
}

Trajectories run_under(const Protocol& protocol, const Dynamics& model, const EnsembleOptions& options,
                       std::size_t frames) {
  const std::size_t m = model.space.size();
  Trajectories runs{model.space, options.every, std::vector(options.replicas, Segment(m, frames))};
  std::vector<Stretch> lived(options.replicas);
  run_under(protocol, {&model, 1}, options, frames, [&](std::size_t replica, std::size_t first, const Segment& piece) {
    Segment& run = runs.segments[replica];
    run.bias = piece.bias;
    lived[replica] = {&run, 0, first + piece.frames};
    for (std::size_t cv = 0; cv < m; ++cv) {
      std::ranges::copy(piece.q(cv), &run.q(cv)[first]);
      std::ranges::copy(piece.v(cv), &run.v(cv)[first]);
    }
  });
  if (protocol.stop != nullptr) runs = gathered(runs, lived);
  runs.measure_ranges();
  return runs;
}

}  // namespace sdgle
