#include "simulation/protocol.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "simulation/measure/slices.hpp"
#include "simulation/recorder.hpp"

namespace sdgle {

std::size_t Protocol::length(std::size_t wanted, double every) const {
  constexpr double kBeyondTheLongest = 1.5;  // so that nearly all arrive, as all the data's runs did
  if (!relaxes()) return wanted;
  auto frames = static_cast<double>(typical_segment_frames(runs));
  if (runs.driven()) {
    frames = static_cast<double>(std::ranges::max_element(runs.segments, {}, &Segment::frames)->frames);
    if (stop != nullptr && time_limit_of(runs) == 0) frames *= kBeyondTheLongest;
  }
  return std::max<std::size_t>(2, std::lround(frames * runs.dt / every));
}

double Protocol::lifetime(std::size_t length, double every) const {
  if (!runs.driven()) return static_cast<double>(length);
  return static_cast<double>(runs.frames()) / static_cast<double>(runs.segments.size()) * runs.dt / every;
}

std::size_t time_limit_of(const Trajectories& runs) {
  const std::size_t longest = std::ranges::max_element(runs.segments, {}, &Segment::frames)->frames;
  return std::ranges::count(runs.segments, longest, &Segment::frames) > 1 ? longest : 0;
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
  const std::vector<const Segment*> like =
      begin_like(protocol.runs, protocol.beginning, random, options, models.size());
  const double* start = nullptr;
  for (std::size_t replica = 0; replica < options.replicas && protocol.at_equilibrium() && !pool.empty(); ++replica) {
    if (replica % models.size() == 0) start = &pool[random.below(pool.size() / m) * m];
    options.starts.insert(options.starts.end(), start, start + m);
  }
  const bool keeps_lengths = protocol.stop == nullptr && protocol.runs.driven();
  std::vector<Recorder> recorders =
      recorders_for(protocol.instrument, options.every, protocol.instrument.blurs() ? options.replicas : 0,
                    options.seed, models.size());
  std::vector<char> ended(options.replicas);
  if (protocol.stop != nullptr || keeps_lengths)
    options.has_ended = [&](std::size_t replica) { return ended[replica] != 0; };
  Ensemble(models, options).advance(frames, [&](std::size_t replica, std::size_t first, const Segment& moved) {
    const Segment seen = recorders.empty() ? Segment() : recorders[replica].record(moved);
    const Segment& piece = recorders.empty() ? moved : seen;
    std::size_t last = piece.frames;
    if (protocol.stop != nullptr) last = first_frame_in(models[0].space, *protocol.stop, piece);
    if (keeps_lengths)
      last = std::lround(static_cast<double>(like[replica]->frames - 1) * protocol.runs.dt / options.every) - first;
    if (last >= piece.frames) return sink(replica, first, piece);
    ended[replica] = 1;
    const Stretch kept{&piece, 0, last + 1};
    sink(replica, first, gathered(protocol.runs, {&kept, 1}).segments[0]);
  });
}

Trajectories run_under(const Protocol& protocol, const Dynamics& model, EnsembleOptions options, std::size_t frames) {
  options.records_bias = protocol.relaxes() && protocol.runs.biased();
  std::vector<std::vector<Segment>> pieces(options.replicas);
  run_under(protocol, {&model, 1}, options, frames,
            [&](std::size_t replica, std::size_t, const Segment& piece) { pieces[replica].push_back(piece); });
  Trajectories runs{model.space, options.every};
  for (std::vector<Segment>& of_replica : pieces) runs.segments.push_back(joined(std::exchange(of_replica, {})));
  runs.measure_ranges();
  return runs;
}

}  // namespace sdgle
