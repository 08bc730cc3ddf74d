#include "sampling/consensus/sampler.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/archive.hpp"
#include "sampling/consensus/centres.hpp"
#include "sampling/consensus/mean_force.hpp"

namespace sdgle {
namespace {

constexpr std::uint64_t kMostBarrenRounds = 5;

// Widens the ranges that scale the learner's inputs until they hold every sample, with room to spare, since each
// change means learning afresh. True if they changed.
bool widen_to_samples(Space& space, std::span<const ForceSample> samples, std::span<const double> step) {
  Space wider = space;
  bool outside = false;
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    if (space[cv].periodic()) continue;
    double least = HUGE_VAL;
    double most = -HUGE_VAL;
    for (const ForceSample& sample : samples) {
      least = std::min(least, sample.position[cv]);
      most = std::max(most, sample.position[cv]);
    }
    outside = outside || least < space[cv].lower || most > space[cv].upper;
    const double margin = std::max(0.15 * (most - least), step[cv]);
    wider[cv].lower = least - margin;
    wider[cv].upper = most + margin;
  }
  if (outside) space = std::move(wider);
  return outside;
}

void record_residual(Round& round, std::span<const ForceSample> samples, std::span<const double> predicted) {
  const std::size_t m = samples[0].force.size();
  for (std::size_t cv = 0; cv < m; ++cv) {
    double miss = 0;
    double noise = 0;
    for (std::size_t i = 0; i < samples.size(); ++i) {
      miss += std::pow(samples[i].force[cv] + predicted[i * (1 + m) + 1 + cv], 2);
      noise += std::pow(samples[i].error[cv], 2);
    }
    round.residual.push_back(std::sqrt(miss / static_cast<double>(samples.size())));
    round.noise.push_back(std::sqrt(noise / static_cast<double>(samples.size())));
  }
}

}  // namespace

Sampler::Sampler(const Engine& engine, const SamplerOptions& options, Learner learner, Executor executor,
                 const Dataset& earlier, std::string_view checkpoint)
    : engine_(engine),
      system_(checked_info(engine)),
      learner_(std::move(learner)),
      executor_(std::move(executor)),
      options_(checked_options(options, system_)) {
  remember(earlier);
  if (checkpoint.empty()) {
    start_walkers(earlier);
  } else {
    unpack(checkpoint, "the sampler's checkpoint", options_, walkers_, consensus_, learned_space_, weights_,
           pilot_evaluations_, barren_rounds_);
  }
}

std::string Sampler::checkpoint() const {
  return pack(options_, walkers_, consensus_, learned_space_, weights_, pilot_evaluations_, barren_rounds_);
}

void Sampler::start_walkers(const Dataset& earlier) {
  if (rounds_ > 0) {
    const double dt = earlier.free_runs.dt;
    if (options_.frame_interval > 0 &&
        whole_steps(options_.frame_interval, system_.time_step) != whole_steps(dt, system_.time_step)) {
      fail<UsageError>("frame_interval is {:g}, but the dataset to be extended has {:g}", options_.frame_interval, dt);
    }
    options_.frame_interval = dt;
  }
  // The paper's ten walkers, or two full batches.
  const std::size_t count =
      options_.walkers > 0 ? options_.walkers : std::max<std::size_t>(10, 2 * engine_.batch_size());
  // Even streams are the pilots', odd ones the rounds'.
  Pilot pilot = run_pilot(engine_, executor_, count, Random(options_.seed, 2 * rounds_).bits());
  options_ = completed_options(options_, system_, pilot);
  walkers_ = std::move(pilot.walkers);
  pilot_evaluations_ = pilot.force_evaluations;
  consensus_ = Consensus(system_.space, options_.step, options_.consensus);
  learned_space_ = system_.space;
  for (Variable& variable : learned_space_) {
    // An empty range, which the first samples will widen.
    if (!variable.periodic()) std::swap(variable.lower, variable.upper);
  }
  if (!forces_.empty()) retrain(options_.seed);
}

void Sampler::remember(const Dataset& rounds) {
  rounds_ += rounds.history.size();
  if (options_.memory_share > 0) correlations_.add(rounds.free_runs);
  forces_.insert(forces_.end(), rounds.forces.begin(), rounds.forces.end());
  for (const Round& round : rounds.history) {
    for (const Visit& visit : round.visits) {
      if (visit.outcome == Outcome::kUnreachable) unreachable_.push_back(visit.centre);
    }
  }
}

Field Sampler::free_energy() const { return weights_.empty() ? Field() : learner_.field(weights_); }

Terrain Sampler::terrain() const {
  return {system_.space, options_.step, system_.kT, free_energy(), forces_, unreachable_};
}

std::vector<WalkerTask> Sampler::restrained_tasks(Round& round, Random& random) const {
  // Up to 4,000 frames: enough for a mean, and little for an engine to write.
  const std::size_t held_steps =
      std::max(whole_steps(options_.restrained_time, system_.time_step), kLeastRestrainedFrames);
  const std::size_t stride = 1 + held_steps / 4000;
  const Terrain known = terrain();
  std::vector<WalkerTask> tasks;
  tasks.reserve(walkers_.size());
  for (const Walker& walker : walkers_) {
    const std::vector<double> centre =
        emptiest_centre(walker.centre, consensus_, known, round.visits, system_.space, options_, random);
    round.visits.push_back({.centre = centre});
    Restraint moving{walker.centre, centre, options_.stiffness};
    for (std::size_t cv = 0; cv < centre.size(); ++cv) {
      moving.to[cv] = walker.centre[cv] + system_.space[cv].difference(centre[cv], walker.centre[cv]);
    }
    const Run move{1, whole_steps(options_.move_time, system_.time_step), random.bits(), moving};
    const Run hold{held_steps / stride, stride, random.bits(), {centre, centre, options_.stiffness}};
    tasks.push_back({.state = walker.state, .runs = {move, hold}});
    round.force_evaluations += move.steps() + hold.steps();
  }
  return tasks;
}

// A walker that fails keeps its state and its centre from the round before.
void Sampler::run_restrained(Dataset& data, Random& random) {
  Round& round = data.history[0];
  std::vector<WalkerTask> tasks = restrained_tasks(round, random);
  execute_checked(executor_, engine_, tasks);
  std::string cause = "no walker could follow its restraint; raise stiffness or move_time, or lower step";
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    if (!tasks[i].blow_up.empty()) {
      round.visits[i].outcome = Outcome::kBlewUp;
      cause = fmt::format("{}; lower stiffness, step or the time step", tasks[i].blow_up);
      continue;
    }
    ForceSample sample = mean_force(tasks[i].recorded[1], tasks[i].runs[1].restraint, system_.space);
    if (reached_centre(sample, options_.stiffness, system_.kT)) {
      walkers_[i] = {std::move(tasks[i].state), round.visits[i].centre};
      data.forces.push_back(std::move(sample));
    } else {
      round.visits[i].outcome = Outcome::kUnreachable;
    }
  }
  barren_rounds_ = data.forces.empty() ? barren_rounds_ + 1 : 0;
  // So many failures in a row are no chance, even for a single walker.
  if (barren_rounds_ >= kMostBarrenRounds && barren_rounds_ * walkers_.size() >= 30) {
    fail("{} rounds in a row gave no mean force: {}", barren_rounds_, cause);
  }
}

void Sampler::run_free(Dataset& data, Random& random) const {
  Round& round = data.history[0];
  const std::size_t frames = whole_steps(options_.free_time, options_.frame_interval);
  const std::size_t stride = whole_steps(options_.frame_interval, system_.time_step);
  std::vector<WalkerTask> tasks;
  std::vector<Visit*> visits;
  for (std::size_t i = 0; i < walkers_.size(); ++i) {
    if (round.visits[i].outcome != Outcome::kReached) continue;
    tasks.push_back({.state = walkers_[i].state, .runs = {{frames, stride, random.bits()}}});
    visits.push_back(&round.visits[i]);
    round.force_evaluations += frames * stride;
  }
  if (!tasks.empty()) execute_checked(executor_, engine_, tasks);
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    if (tasks[i].blow_up.empty()) {
      data.free_runs.segments.push_back(std::move(tasks[i].recorded[0]));
    } else {
      visits[i]->outcome = Outcome::kFreeRunLost;
    }
  }
}

void Sampler::retrain(std::uint64_t seed) {
  constexpr std::size_t kFreshStartFactor = 4;
  if (widen_to_samples(learned_space_, forces_, options_.step)) weights_.clear();
  const std::size_t steps = options_.training_steps * (weights_.empty() ? kFreshStartFactor : 1);
  weights_ = learner_.retrain(weights_, learned_space_, system_.kT, forces_, steps, seed);
}

// One for each force of a round: 0 where its free run was lost.
std::vector<double> Sampler::memory_misses(const Dataset& data) const {
  if (options_.memory_share == 0 || !options_.free_runs) return {};
  const std::vector<double> of_runs = correlations_.misses(data.free_runs, options_.step);
  auto next = of_runs.begin();
  std::vector<double> misses;
  for (const Visit& visit : data.history[0].visits) {
    if (visit.outcome == Outcome::kReached) misses.push_back(*next++);
    if (visit.outcome == Outcome::kFreeRunLost) misses.push_back(0);
  }
  return misses;
}

// The residuals are those of the old U, which the new forces test; the heights are those of the new one.
void Sampler::learn_from(Dataset& data, Random& random) {
  const std::vector<double> misses = memory_misses(data);
  remember(data);
  if (data.forces.empty()) return;
  const std::vector<double> predicted = field_at_samples(free_energy(), data.forces);
  record_residual(data.history[0], data.forces, predicted);
  retrain(random.bits());
  const Terrain known = terrain();
  std::vector<double> positions;
  std::vector<double> heights(data.forces.size());
  for (std::size_t i = 0; i < data.forces.size(); ++i) {
    positions.insert(positions.end(), data.forces[i].position.begin(), data.forces[i].position.end());
    heights[i] = known.sample_height(forces_.size() - data.forces.size() + i);
  }
  consensus_.update(positions, with_memory_residuals(scaled_residuals(data.forces, predicted, heights, options_),
                                                     misses, heights, options_));
}

Dataset Sampler::next_round() {
  Random random(options_.seed, 2 * rounds_ + 1);
  Dataset data{.kT = system_.kT,
               .energy_unit = system_.energy_unit,
               .time_unit = system_.time_unit,
               .free_runs = {.space = system_.space, .dt = options_.frame_interval},
               .history = {Round{.force_evaluations = std::exchange(pilot_evaluations_, 0)}}};
  run_restrained(data, random);
  if (options_.free_runs) run_free(data, random);
  learn_from(data, random);
  data.measure_ranges();
  return data;
}

}  // namespace sdgle
