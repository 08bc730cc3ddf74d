#include "bench/kernels/kernels.hpp"
#include "files/write.hpp"
#include "fit/statistics/conditional.hpp"
#include "models/free_energy.hpp"
#include "models/memory.hpp"
#include "sampling/bead_spring/engine.hpp"
#include "sampling/executor.hpp"
#include "simulation/ensemble.hpp"
#include "tests/support/known_models.hpp"
#include "tests/support/random_model.hpp"

namespace sdgle::bench {

void time_bead_spring(Setting& setting) {
  const BeadSpringEngine engine(paper_chain());
  std::vector<WalkerTask> tasks(256);
  for (std::size_t i = 0; i < tasks.size(); ++i) tasks[i] = {engine.start(i), {{.frames = 500, .stride = 20}}};
  setting.time(256 * 500 * 20, [&] { execute_on_threads(engine, tasks); });
}

// The polymer's size: one CV, 25 anchors and 256 lags of the velocity, the momentum and the force.
void time_correlations(Setting& setting) {
  const Dynamics dynamics = testing::known_dynamics({testing::harmonic_cv(1)}, 0.05);
  const Trajectories run = simulate(dynamics, {.replicas = 160}, 62'500);
  write_trajectories(run, setting.folder / "run.npy");
  const Anchors anchors(run, 25, Random(1));
  Correlations found;
  setting.time(1, [&] { found = conditional_correlations(run, dynamics, anchors, {.lags = 256}).whole(); });
  setting.leave("centres", found.centres);
  setting.leave("sums", found.sums);
}

// Random weights in networks of the sizes that a fit makes, with n = 8.
void time_many_variables(Setting& setting) {
  const std::size_t m = setting.variables;
  Model model = testing::random_model(m, 8 * m, 2, 1);
  model.free_energy = make_free_energy(model.space, 1);
  model.mass.network = make_network(model.space, {24, 24, model.mass.network.widths.back()}, 1, 1.5, 0.1);
  add_state_dependence(model.memory, model.space, 1);
  const std::size_t frames = m <= 3 ? 30'000 : 1000;
  Ensemble ensemble(model.dynamics(), {.replicas = 32, .starts = std::vector<double>(m)});
  setting.time(32.0 * static_cast<double>(frames), [&] { ensemble.advance(frames, [](auto&&...) {}); });
}

}  // namespace sdgle::bench
