#include "sampling/consensus/options.hpp"

#include <algorithm>
#include <cmath>

#include "core/progress.hpp"
#include "sampling/consensus/mean_force.hpp"

namespace sdgle {
namespace {

constexpr double kMostFramesInRun = 1e7;

void spread_over_variables(std::vector<double>& list, std::string_view name, std::size_t variables) {
  if (list.size() == 1) list.resize(variables, double{list[0]});
  if (!list.empty() && list.size() != variables) {
    fail<UsageError>("{} has {} entries, but the system has {} CVs", name, list.size(), variables);
  }
}

void merge_bounds(SamplerOptions& options, const Space& space) {
  options.lower.resize(space.size(), -HUGE_VAL);
  options.upper.resize(space.size(), HUGE_VAL);
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    if (space[cv].periodic()) continue;
    options.lower[cv] = std::max(options.lower[cv], space[cv].lower);
    options.upper[cv] = std::min(options.upper[cv], space[cv].upper);
    if (!(options.lower[cv] < options.upper[cv])) {
      fail<UsageError>("the bounds of {} leave no room: lower is {} and upper is {}", space[cv].name, options.lower[cv],
                       options.upper[cv]);
    }
  }
}

// A restraint a tenth as wide as the free motion, unless it would then turn by more than 0.3 rad in an MD step.
void complete_restraints(SamplerOptions& options, const SystemInfo& system, const Pilot& pilot) {
  for (std::size_t cv = 0; cv < system.space.size(); ++cv) {
    if (options.step.size() == cv) options.step.push_back(2 * pilot.spread[cv]);
    const double flight = pilot.speed[cv] * system.time_step;
    const double width = std::max(pilot.spread[cv] / 10, flight / 0.3);
    if (options.stiffness.size() == cv) options.stiffness.push_back(system.kT / (width * width));
    const double actual = std::sqrt(system.kT / options.stiffness[cv]);
    if (actual < flight || actual > pilot.spread[cv] / 2) {
      warn(fmt::format("a stiffness of {:.3g} on {} is {}; about {:.3g} would suit", options.stiffness[cv],
                       system.space[cv].name,
                       actual < flight ? "too high for the time step" : "so low that it blurs the free energy",
                       system.kT / (width * width)));
    }
  }
}

void complete_times(SamplerOptions& options, const SystemInfo& system, const Pilot& pilot) {
  if (options.restrained_time == 0) options.restrained_time = 50 * pilot.crossing_time();
  if (options.move_time == 0) options.move_time = options.restrained_time / 4;
  if (options.free_time == 0) options.free_time = 200 * pilot.crossing_time();
  if (options.frame_interval == 0) {
    // A quarter of the time in which the quickest velocity changes, and from 100 to 20,000 frames a run.
    double interval = options.free_time / 100;
    for (std::size_t cv = 0; cv < system.space.size(); ++cv) {
      interval = std::min(interval, pilot.speed[cv] / pilot.acceleration[cv] / 4);
    }
    options.frame_interval = std::max(interval, options.free_time / 20000);
  }
  options.frame_interval =
      static_cast<double>(whole_steps(options.frame_interval, system.time_step)) * system.time_step;
  const double frames = options.free_time / options.frame_interval;
  if (frames < 2 || frames > kMostFramesInRun) {
    fail<UsageError>("a free_time of {:g} with a frame_interval of {:g} makes {:.3g} frames a run; it needs 2 to {:g}",
                     options.free_time, options.frame_interval, frames, kMostFramesInRun);
  }
}

// A free run that keeps its energy never forgets its start. Centres at T times the temperature lie (T − 1) m / 2 kT too
// high on average, and that heats the runs by as much over the heat capacity. Walkers that gather do the same.
void keep_isolated_runs_cool(SamplerOptions& options, const SystemInfo& system) {
  constexpr double kToleratedHeating = 0.005;
  constexpr double kKappaPerTempering = 0.6;
  if (system.heat_capacity == 0) return;
  const SamplerOptions usual;
  const double excess = 2 * kToleratedHeating * system.heat_capacity / static_cast<double>(system.space.size());
  if (!options.asked_for_tempering && options.tempering == usual.tempering)
    options.tempering = std::min(usual.tempering, 1 + excess);
  double& kappa = options.consensus.kappa_low;
  if (!options.asked_for_kappa_low && kappa == usual.consensus.kappa_low)
    kappa = std::min(kappa, kKappaPerTempering * excess);
}

}  // namespace

SamplerOptions checked_options(SamplerOptions options, const SystemInfo& system) {
  const std::size_t m = system.space.size();
  spread_over_variables(options.stiffness, "stiffness", m);
  spread_over_variables(options.step, "step", m);
  spread_over_variables(options.lower, "lower", m);
  spread_over_variables(options.upper, "upper", m);
  merge_bounds(options, system.space);
  const auto positive = [](double x) { return x > 0 && std::isfinite(x); };
  const ConsensusOptions& consensus = options.consensus;
  if (!std::ranges::all_of(options.stiffness, positive) || !std::ranges::all_of(options.step, positive) ||
      !(options.ceiling > 0 && options.tempering > 0 && consensus.kappa_high > 0 && consensus.least_spread > 0)) {
    fail<UsageError>("stiffness, step, ceiling, tempering, kappa_high and least_spread must be above 0");
  }
  if (!(options.memory_share >= 0 && options.memory_share <= 1))
    fail<UsageError>("memory_share must lie in [0, 1], not at {}", options.memory_share);
  for (const double beta : {consensus.beta_mean, consensus.beta_variance}) {
    if (!(beta >= 0 && beta < 1)) fail<UsageError>("beta_mean and beta_variance must lie in [0, 1), not at {}", beta);
  }
  for (const double time : {options.move_time, options.restrained_time, options.free_time, options.frame_interval}) {
    if (time != 0 && !positive(time)) fail<UsageError>("the times of the runs must be above 0, not {}", time);
  }
  if (options.restrained_time > 0 && options.restrained_time < kLeastRestrainedFrames * system.time_step) {
    fail<UsageError>("a restrained_time of {} is less than {} MD steps of {}", options.restrained_time,
                     kLeastRestrainedFrames, system.time_step);
  }
  return options;
}

SamplerOptions completed_options(SamplerOptions options, const SystemInfo& system, const Pilot& pilot) {
  options.walkers = pilot.walkers.size();
  complete_restraints(options, system, pilot);
  complete_times(options, system, pilot);
  if (options.free_runs) keep_isolated_runs_cool(options, system);
  return options;
}

}  // namespace sdgle
