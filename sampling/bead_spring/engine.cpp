#include "sampling/bead_spring/engine.hpp"

#include <utility>

#include "sampling/bead_spring/batch.hpp"

namespace sdgle {

BeadSpringEngine::BeadSpringEngine(Chain chain) : chain_(std::move(chain)) {
  check_chain(chain_);
  if (chain_.distances.empty()) chain_.distances = {{0, chain_.beads - 1}};
}

SystemInfo BeadSpringEngine::info() const {
  SystemInfo info{
      .kT = chain_.kT, .time_step = chain_.time_step, .heat_capacity = 3 * static_cast<double>(chain_.beads)};
  for (const auto& [first, second] : chain_.distances) {
    const std::string name = chain_.distances.size() == 1 ? "q" : fmt::format("d{}_{}", first + 1, second + 1);
    info.space.push_back({.name = name, .lower = 0, .upper = HUGE_VAL});
  }
  return info;
}

WalkerState BeadSpringEngine::start(std::uint64_t seed) const { return ChainBatch::zigzag(chain_, seed); }

Segment BeadSpringEngine::run(WalkerState& state, const Run& run) const {
  WalkerTask task{.state = state, .runs = {run}};
  run_batch({&task, 1});
  if (!task.blow_up.empty()) throw BlowUp(task.blow_up);
  state = std::move(task.state);
  return std::move(task.recorded[0]);
}

std::size_t BeadSpringEngine::batch_size() const { return lanes::kCount; }

void BeadSpringEngine::run_batch(std::span<WalkerTask> tasks) const {
  if (tasks.empty()) return;
  if (tasks.size() > lanes::kCount) fail("a batch holds at most {} chains, not {}", lanes::kCount, tasks.size());
  // Ten times the thermal mean, and out of a thermal fluctuation's reach even for two beads.
  const double hottest = (15.0 * static_cast<double>(chain_.beads) + 30) * chain_.kT;
  ChainBatch batch(chain_, tasks);
  for (std::size_t index = 0; index < tasks[0].runs.size(); ++index) {
    batch.run(tasks, index);
    const lanes::Real kinetic = batch.kinetic_energy();
    for (std::size_t lane = 0; lane < tasks.size(); ++lane) {
      if (kinetic[lane] < hottest) continue;
      tasks[lane].blow_up = fmt::format("the chain's kinetic energy reached {:.3g} kT", kinetic[lane] / chain_.kT);
    }
  }
  for (std::size_t lane = 0; lane < tasks.size(); ++lane) tasks[lane].state = batch.state(lane);
}

double BeadSpringEngine::energy(const WalkerState& state) const {
  const WalkerTask task{.state = state};
  ChainBatch batch(chain_, {&task, 1});
  batch.remove_drift();
  return batch.kinetic_energy()[0] + batch.potential_energy()[0];
}

}  // namespace sdgle
