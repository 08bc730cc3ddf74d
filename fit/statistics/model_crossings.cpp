#include "fit/statistics/model_crossings.hpp"

#include <algorithm>
#include <cmath>

#include "core/limits.hpp"
#include "core/parallel.hpp"
#include "simulation/integrator/equilibrium.hpp"

namespace sdgle {

double nanoseconds_of_frame(const Dynamics& model, double every, bool driven) {
  const auto m = static_cast<double>(model.space.size());
  const double size = m + static_cast<double>(model.memory_size);
  const bool tabulated = model.space.size() <= limits::kTabulatedVariables;
  const double of_blocks = tabulated ? 30 * m * m + 5 * size : 250 * m + 15 * size;
  const double of_diagonal =
      (tabulated ? 6 + 3 * m : 250 + 20 * m) + (1.2 + (model.constant_memory ? 0.2 : 0.35) * (m + 1)) * size;
  return static_cast<double>(steps_per_frame(every, model.time_step)) *
         ((model.diagonal_memory ? of_diagonal : of_blocks) + (driven ? 10 * std::exp2(m) : 0));
}

ModelCrossings::ModelCrossings(const Protocol& protocol, const Crossings& crossings, const Dynamics& model,
                               Random random)
    : protocol_(protocol),
      crossings_(crossings),
      tabulated_(model,
                 crossings.interval / static_cast<double>(steps_per_frame(crossings.interval, model.time_step))) {
  const std::size_t wanted = crossings.partitions().by_windows()
                                 ? std::max<std::size_t>(4 * crossings.longest_lag, 64)
                                 : std::max<std::size_t>(2 * crossings.longest_lag, 1000);
  length_ = protocol.length(std::min(crossings.run_frames, wanted), crossings.interval);
  const std::size_t m = model.space.size();
  if (protocol.at_equilibrium())
    pool_ = equilibrium_points(model, std::max<std::size_t>(16384 / (m * m), 1024), random);
}

std::vector<Crossings::Sums> ModelCrossings::count(std::span<const Dynamics> models, double frames, std::size_t length,
                                                   std::uint64_t seed) const {
  const double groups = std::round(frames * static_cast<double>(models.size()) / kPointsAtOnce /
                                   protocol_.lifetime(length, crossings_.interval));
  const std::size_t replicas = kPointsAtOnce * static_cast<std::size_t>(std::max(1.0, groups));
  std::vector<std::vector<CellSeries>> runs(models.size(), std::vector<CellSeries>(replicas / models.size()));
  run_under(protocol_, models, {replicas, crossings_.interval, seed, pool_, &tabulated_}, length,
            [&](std::size_t replica, std::size_t, const Segment& piece) {
              CellSeries& run = runs[replica % models.size()][replica / models.size()];
              crossings_.partitions().label(piece, 0, piece.frames, 1, run);
            });
  std::vector<Crossings::Sums> sums(models.size());
  std::ranges::transform(runs, sums.begin(), [&](const auto& of_model) { return crossings_.count(of_model); });
  return sums;
}

std::vector<Crossings::Sums> ModelCrossings::side_by_side(std::span<const Dynamics> models, double frames,
                                                          std::uint64_t seed) const {
  return count(models, frames, length_, seed);
}

// The long lags need long replicas, but only many short ones hold the right share of each slow state. So the frames
// are spread over several lengths, and count for less in a replica that never forgets its start.
Crossings::Sums ModelCrossings::run(const Dynamics& model, double frames, std::uint64_t seed) const {
  constexpr std::size_t kShorter = 6;
  constexpr std::size_t kLeastFrames = 200;
  constexpr double kFramesInPart = 1e7;  // whose cells are held in memory
  std::vector<std::size_t> lengths{length_};
  const auto slowest = static_cast<std::size_t>(crossings_.slowest_frames);
  while (!protocol_.relaxes() && lengths.size() < 3 && lengths.back() / kShorter >= kLeastFrames &&
         lengths.back() / kShorter < slowest) {
    lengths.push_back(lengths.back() / kShorter);
  }
  const double of_each = frames / static_cast<double>(lengths.size());
  // Two parts serve two threads, where each still fills its lanes.
  const auto parts = static_cast<std::size_t>(std::max(
      std::ceil(of_each / kFramesInPart), of_each > static_cast<double>(8 * kPointsAtOnce * length_) ? 2.0 : 1.0));
  std::vector<Crossings::Sums> found(parts * lengths.size());
  parallel_for(found.size(), [&](std::size_t part) {
    const std::size_t length = lengths[part / parts];
    found[part] = count({&model, 1}, of_each / static_cast<double>(parts), length, Random(seed, part).bits())[0] *
                  std::sqrt(static_cast<double>(std::min(length_, slowest + 1)) /
                            static_cast<double>(std::min(length, slowest + 1)));
    // Short replicas lose the longest transits.
    for (Eigen::Index k = 0; k < crossings_.size() && length < length_ / kShorter; ++k) {
      if (crossings_.statistics()[k].lag == 0) found[part].col(k).setZero();
    }
  });
  for (std::size_t part = 1; part < found.size(); ++part) found[0] += found[part];
  return found[0];
}

double ModelCrossings::affordable(const Dynamics& model, double seconds) const {
  constexpr double kCounting = 45;  // nanoseconds for each frame and CV
  const auto m = static_cast<double>(model.space.size());
  // A bias that changes is stepped one replica at a time, and its fits are allowed longer.
  return 1e9 * m * seconds * (protocol_.runs.driven() ? 3 : 1) /
         (nanoseconds_of_frame(model, crossings_.interval, protocol_.runs.driven()) + kCounting * m);
}

}  // namespace sdgle
