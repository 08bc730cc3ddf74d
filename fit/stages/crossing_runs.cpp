#include "fit/stages/crossing_runs.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "fit/tuning.hpp"
#include "simulation/ensemble.hpp"
#include "simulation/integrator/equilibrium.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kStartingPoints = 1 << 14;
constexpr double kCostOfNormal = 1.2;

}  // namespace

double cost_of_step(const Model& model) {
  const auto m = static_cast<double>(model.space.size());
  const double size = m + static_cast<double>(model.memory.size + model.exponentials.size());
  const bool tabulated = model.space.size() <= limits::kTabulatedVariables;
  if (model.memory.size > 0) return tabulated ? 30 * m * m + 5 * size : 250 * m + 15 * size;
  return (tabulated ? 6 + 3 * m : 250 + 20 * m) +
         (kCostOfNormal + (model.state_dependent() ? 0.35 : 0.2) * (m + 1)) * size;
}

CrossingRuns::CrossingRuns(const PositionJob& job, const Model& model, Random random)
    : job_(job),
      crossings_(job.crossings),
      tabulated_(model.dynamics(),
                 crossings_.interval / static_cast<double>(steps_per_frame(crossings_.interval, model.time_step))),
      length_(std::min(crossings_.run_frames, crossings_.partitions().by_windows()
                                                  ? std::max<std::size_t>(4 * crossings_.longest_lag, 64)
                                                  : std::max<std::size_t>(2 * crossings_.longest_lag, 1000))) {
  if (job.provenance.relaxes()) length_ = crossings_.run_frames;
  if (job.provenance.at_equilibrium())
    starts_ = equilibrium_points(model.dynamics(), kStartingPoints / model.space.size(), random);
}

std::vector<Crossings::Sums> CrossingRuns::replicas_of_length(std::span<const Dynamics> models, double groups,
                                                              std::size_t length, std::uint64_t seed) const {
  const std::size_t m = models[0].space.size();
  EnsembleOptions options{kPointsAtOnce * static_cast<std::size_t>(groups), crossings_.interval, seed, {}, &tabulated_};
  Random random(seed, options.replicas + 1);
  const double* start = nullptr;
  begin_like(job_.data, job_.provenance.beginning, random, options, models.size());
  for (std::size_t replica = 0; replica < options.replicas && !starts_.empty(); ++replica) {
    if (replica % models.size() == 0) start = &starts_[random.below(starts_.size() / m) * m];
    options.starts.insert(options.starts.end(), start, start + m);
  }
  std::vector<std::vector<CellSeries>> runs(models.size(), std::vector<CellSeries>(options.replicas / models.size()));
  Ensemble(models, options).advance(length, [&](std::size_t replica, std::size_t, const Segment& piece) {
    crossings_.partitions().label(piece, 0, piece.frames, 1, runs[replica % models.size()][replica / models.size()]);
  });
  std::vector<Crossings::Sums> sums(models.size());
  std::ranges::transform(runs, sums.begin(), [&](const auto& of_model) { return crossings_.count(of_model); });
  return sums;
}

// The long lags need long replicas, but only many short ones hold the right share of each slow state. So the frames
// are spread over several lengths, and count for less in a replica that never forgets its start.
std::vector<Crossings::Sums> CrossingRuns::side_by_side(std::span<const Dynamics> models, double frames,
                                                        std::uint64_t seed) const {
  constexpr std::size_t kShorter = 6;
  constexpr std::size_t kLeastFrames = 200;
  std::vector<std::size_t> lengths{length_};
  const auto slowest = static_cast<std::size_t>(crossings_.slowest_frames);
  while (!job_.provenance.relaxes() && lengths.size() < 3 && lengths.back() / kShorter >= kLeastFrames &&
         lengths.back() / kShorter < slowest) {
    lengths.push_back(lengths.back() / kShorter);
  }
  const double per_lane =
      frames * static_cast<double>(models.size()) / static_cast<double>(kPointsAtOnce * lengths.size());
  std::vector<Crossings::Sums> sums(models.size(), Crossings::Sums::Zero(3, crossings_.size()));
  for (const std::size_t length : lengths) {
    const double groups = std::max(1.0, std::round(per_lane / static_cast<double>(length)));
    const std::vector<Crossings::Sums> part = replicas_of_length(models, groups, length, Random(seed, length).bits());
    const double weight = std::sqrt(static_cast<double>(std::min(length_, slowest + 1)) /
                                    static_cast<double>(std::min(length, slowest + 1)));
    for (Eigen::Index k = 0; k < crossings_.size(); ++k) {
      // Short replicas lose the longest transits, which only a difference between models can bear.
      if (crossings_.statistics()[k].lag == 0 && models.size() == 1 && length < length_ / kShorter) continue;
      for (std::size_t model = 0; model < models.size(); ++model) sums[model].col(k) += weight * part[model].col(k);
    }
  }
  return sums;
}

Crossings::Sums CrossingRuns::run(const Dynamics& dynamics, double frames, std::uint64_t seed) const {
  constexpr double kFramesInPart = 1e7;
  const double smallest = 6.0 * static_cast<double>(kPointsAtOnce * length_);
  const double count = std::max({std::ceil(frames / kFramesInPart), std::min(8.0, std::floor(frames / smallest)), 1.0});
  std::vector<Crossings::Sums> parts(static_cast<std::size_t>(count));
  Progress progress("simulating the model", parts.size());
  parallel_for(parts.size(), [&](std::size_t part) {
    parts[part] = side_by_side({&dynamics, 1}, frames / count, Random(seed, part).bits())[0];
    progress.advance();
  });
  for (std::size_t part = 1; part < parts.size(); ++part) parts[0] += parts[part];
  return parts[0];
}

double CrossingRuns::affordable(const Model& model, double seconds, bool shared_noise) const {
  const auto steps = static_cast<double>(steps_per_frame(crossings_.interval, model.time_step));
  const double counting = 45 * static_cast<double>(model.space.size());
  const double spared = shared_noise ? kCostOfNormal * static_cast<double>(model.exponentials.size()) : 0;
  return 1e9 * seconds / (steps * (cost_of_step(model) - spared) + counting);
}

std::optional<Misses> own_misses(const PositionJob& job, const std::string& name, const Model& model,
                                 PositionJob::Stream stream, double share) {
  const Crossings& crossings = job.crossings;
  Random random = job.random(stream);
  const std::vector<double> stored = job.checkpoint.remember(name, crossings.size() + 1, [&] {
    const CrossingRuns runs(job, model, Random(random.bits()));
    const double seconds =
        share * tuning::kVerdictSeconds * static_cast<double>(model.space.size()) * std::sqrt(job.options.effort);
    const double frames = std::min(runs.affordable(model, seconds), tuning::kVerdictDataLengths * crossings.frames);
    Eigen::VectorXd found = Eigen::VectorXd::Zero(crossings.size() + 1);
    try {
      // The longest lags get only a third of the frames.
      found.head(crossings.size()) =
          crossings.values(runs.run(model.dynamics(), frames, random.bits())) - crossings.observed;
      found[crossings.size()] = std::sqrt(1 + 3 * crossings.frames / frames);
    } catch (const UnstableRun&) {
      found.setZero();
    }
    return std::vector(found.begin(), found.end());
  });
  if (stored.back() == 0) return std::nullopt;
  return Misses{Eigen::VectorXd::Map(stored.data(), crossings.size()), stored.back()};
}

}  // namespace sdgle
