#include "fit/stages/positions.hpp"

#include <algorithm>
#include <cmath>

#include "fit/stages/free_energy.hpp"
#include "fit/tuning.hpp"
#include "models/free_energy.hpp"

namespace sdgle {
namespace {

// Less data gets fewer steps, which keeps the network from following its noise.
Network free_energy_of_frames(PositionJob& job) {
  const Space& space = job.data.space;
  Random random = job.random(PositionJob::kFreeEnergy);
  const Occupancy occupancy = job.histogram.occupancy(job.random(PositionJob::kOccupancy));
  const Network network = make_free_energy(space, random.bits());
  const double plenty = std::clamp(std::sqrt(job.crossings.frames / tuning::kPlentifulFrames), 0.1, 1.0);
  const auto m = static_cast<double>(space.size());
  const double steps = tuning::kEnergySteps * plenty * std::min(std::max(m, m * m / 4), tuning::kMostEnergyFactor);
  const nn::TrainOptions schedule{
      .steps = std::max<std::size_t>(1500, job.scaled(steps)),
      .batch_size = tuning::kBatch,
      .rate = {space.size() > tuning::kMostBoxedCvs ? tuning::kScatteredRate : tuning::kRate, tuning::kLastRate, 2}};
  return free_energy_of_density(network, space, occupancy, job.provenance, job.checkpoint, schedule, random.bits());
}

}  // namespace

void fit_free_energy(PositionJob& job, Model& model) {
  model.lag_range = static_cast<double>(job.crossings.longest_lag) * job.crossings.interval;
  model.summary.frame_interval = job.crossings.interval;
  if (model.free_energy.widths.empty()) model.free_energy = free_energy_of_frames(job);
}

}  // namespace sdgle
