// Free-energy error against force evaluations, for consensus sampling, uniform centres and plain MD.
// docs/sampling.md has the results.

#include <algorithm>
#include <cmath>

#include "bench/sampling_systems.hpp"
#include "cli/command.hpp"
#include "pipeline/sample.hpp"
#include "sampling/consensus/mean_force.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kFinalTrainingSteps = 3000;

struct Score {
  double evaluations = 0;
  double error = 0;  // in kT
};

// U is known up to a constant, so the mean difference does not count.
double error_between(const std::vector<double>& found, const std::vector<double>& known) {
  double sum = 0;
  double squares = 0;
  for (std::size_t i = 0; i < found.size(); ++i) {
    sum += found[i] - known[i];
    squares += std::pow(found[i] - known[i], 2);
  }
  const auto n = static_cast<double>(found.size());
  return std::sqrt(squares / n - sum * sum / (n * n));
}

// Both kinds of centres end in the same network, trained afresh.
double force_matching_error(const StudiedSystem& system, Dataset data, std::uint64_t seed) {
  data.measure_ranges();
  const Learner learner = network_learner();
  const Field field =
      learner.field(learner.retrain("", data.free_runs.space, 1, data.forces, kFinalTrainingSteps, seed));
  const std::size_t m = system.box.size();
  std::vector<double> values(system.energies.size() * (1 + m));
  field(system.points, values);
  std::vector<double> energies(system.energies.size());
  for (std::size_t i = 0; i < energies.size(); ++i) energies[i] = values[i * (1 + m)];
  return error_between(energies, system.energies);
}

bool is_budget(const std::vector<std::size_t>& budgets, std::size_t rounds) {
  return std::ranges::binary_search(budgets, rounds);
}

std::vector<Score> by_consensus(const StudiedSystem& system, std::uint64_t seed) {
  Sampler sampler(*system.engine, {.walkers = system.walkers, .seed = seed, .free_runs = false}, network_learner());
  std::vector<Score> scores;
  for (Dataset data; data.history.size() < system.consensus_rounds.back();) {
    data.append(sampler.next_round());
    if (!is_budget(system.consensus_rounds, data.history.size())) continue;
    scores.push_back({static_cast<double>(data.force_evaluations()), force_matching_error(system, data, seed)});
  }
  return scores;
}

// The other two methods start from the same pilot runs, pay for them too, and spend as much on a round.
struct Baseline {
  Baseline(const StudiedSystem& system, std::uint64_t seed)
      : info(checked_info(*system.engine)),
        pilot(run_pilot(*system.engine, execute_on_threads, system.walkers, Random(seed).bits())),
        options(completed_options(checked_options({}, info), info, pilot)),
        move_steps(whole_steps(options.move_time, info.time_step)),
        held_frames(whole_steps(options.restrained_time, kStride * info.time_step)) {}

  [[nodiscard]] double evaluations(std::size_t rounds) const {
    return static_cast<double>(pilot.force_evaluations +
                               rounds * options.walkers * (move_steps + kStride * held_frames));
  }

  static constexpr std::size_t kStride = 5;
  SystemInfo info;
  Pilot pilot;
  SamplerOptions options;
  std::size_t move_steps;
  std::size_t held_frames;
};

std::vector<Score> by_uniform_centres(const StudiedSystem& system, Baseline base, std::uint64_t seed) {
  Random random(seed, 1);
  Dataset data{.free_runs = {.space = base.info.space}};
  std::vector<Score> scores;
  for (std::size_t round = 1; round <= system.baseline_rounds.back(); ++round) {
    std::vector<WalkerTask> tasks;
    tasks.reserve(system.walkers);
    for (const Walker& walker : base.pilot.walkers) {
      std::vector<double> to = walker.centre;
      for (std::size_t cv = 0; cv < to.size(); ++cv) {
        const Variable& side = system.box[cv];
        to[cv] += side.difference(side.lower + random.uniform() * (side.upper - side.lower), to[cv]);
      }
      tasks.push_back({walker.state,
                       {{1, base.move_steps, random.bits(), {walker.centre, to, base.options.stiffness}},
                        {base.held_frames, Baseline::kStride, random.bits(), {to, to, base.options.stiffness}}}});
    }
    execute_checked(execute_on_threads, *system.engine, tasks);
    for (std::size_t i = 0; i < tasks.size(); ++i) {
      if (!tasks[i].blow_up.empty()) continue;
      const Restraint& held = tasks[i].runs[1].restraint;
      const ForceSample sample = mean_force(tasks[i].recorded[1], held, base.info.space);
      if (!reached_centre(sample, held.stiffness, 1)) continue;
      data.forces.push_back(sample);
      base.pilot.walkers[i] = {tasks[i].state, held.to};
    }
    if (is_budget(system.baseline_rounds, round)) {
      scores.push_back({base.evaluations(round), force_matching_error(system, data, seed)});
    }
  }
  return scores;
}

std::vector<Score> by_plain_md(const StudiedSystem& system, Baseline base, std::uint64_t seed) {
  constexpr std::size_t kFrames = 100;
  Random random(seed, 2);
  std::vector<double> counts(system.energies.size());
  std::vector<Score> scores;
  for (std::size_t round = 1; round <= system.baseline_rounds.back(); ++round) {
    std::vector<WalkerTask> tasks;
    tasks.reserve(system.walkers);
    for (const Walker& walker : base.pilot.walkers) {
      Run run = thermostat_run(system.box.size(), (base.move_steps + Baseline::kStride * base.held_frames) / kFrames,
                               random.bits());
      run.frames = kFrames;
      tasks.push_back({walker.state, {run}});
    }
    execute_checked(execute_on_threads, *system.engine, tasks);
    for (std::size_t i = 0; i < tasks.size(); ++i) {
      if (tasks[i].blow_up.empty()) system.count_near_points(tasks[i].recorded[0], counts);
      base.pilot.walkers[i].state = tasks[i].state;
    }
    if (is_budget(system.baseline_rounds, round)) {
      scores.push_back({base.evaluations(round), error_between(energies_from_counts(counts), system.ball_energies)});
    }
  }
  return scores;
}

void print_scores(std::string_view system, std::string_view method, const std::vector<std::vector<Score>>& seeds) {
  for (std::size_t budget = 0; budget < seeds[0].size(); ++budget) {
    double evaluations = 0;
    std::vector<double> errors(seeds.size());
    for (std::size_t seed = 0; seed < seeds.size(); ++seed) {
      evaluations += seeds[seed][budget].evaluations / static_cast<double>(seeds.size());
      errors[seed] = seeds[seed][budget].error;
    }
    std::ranges::sort(errors);
    print_result(fmt::format("{},{},{:.3g},{:.3f},{:.3f},{:.3f}\n", system, method, evaluations,
                             errors[errors.size() / 2], errors.front(), errors.back()));
  }
}

void study(const StudiedSystem& system, std::size_t seeds) {
  std::vector<std::vector<Score>> consensus(seeds);
  std::vector<std::vector<Score>> uniform(seeds);
  std::vector<std::vector<Score>> plain(seeds);
  for (std::size_t i = 0; i < seeds; ++i) {
    const Baseline base(system, i + 1);
    consensus[i] = by_consensus(system, i + 1);
    uniform[i] = by_uniform_centres(system, base, i + 1);
    plain[i] = by_plain_md(system, base, i + 1);
  }
  print_result("system,method,force_evaluations,median_error_kT,least,most\n");
  print_scores(system.name, "consensus", consensus);
  print_scores(system.name, "uniform", uniform);
  print_scores(system.name, "plain MD", plain);
}

}  // namespace
}  // namespace sdgle

int main(int argc, char** argv) {
  bool polymer = false;
  std::size_t seeds = 5;
  sdgle::Command program{"sampling-efficiency", "Free-energy error against force evaluations, as CSV"};
  program
      .add("system", "polymer|channel", "The system to study",
           [&](const std::string& value) {
             polymer = sdgle::parse_choice(value, {"polymer", "channel"}) == 0;
           })
      .required = true;
  program.add("--seeds", "N", "How many seeds (default 5)", sdgle::set_count(seeds, 1, 1000));
  sdgle::add_threads_and_quiet(program);
  program.run = [&] { sdgle::study(polymer ? sdgle::studied_polymer() : sdgle::studied_channel(), seeds); };
  return sdgle::run_program(program, {}, argc, argv);
}
