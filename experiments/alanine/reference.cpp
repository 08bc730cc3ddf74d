#include "experiments/alanine/reference.hpp"

#include <algorithm>

#include <sdgle/core.hpp>
#include <sdgle/sample.hpp>
#include <sdgle/trajectories.hpp>

namespace sdgle {

Trajectories read_alanine_reference(std::span<const std::filesystem::path> files, ReadOptions options,
                                    const SystemInfo& system) {
  options.like = system.space;
  if (inspect_trajectories(files, options).dt == 0) {
    options.dt = system.time_step;
    warn(fmt::format("the reference has no times, so its frames are taken as {} ps apart; --dt sets another",
                     options.dt));
  }
  return read_trajectories(files, options);
}

Trajectories run_alanine_reference(const Job& job, double time) {
  constexpr double kEvery = 0.004;
  const std::uint64_t seed = job.config.sampling.seed;
  const std::vector file{job.folder / fmt::format("reference_{:g}ps_seed{}.npy", time, seed)};
  if (!std::filesystem::exists(file[0])) {
    note(fmt::format("{:g} ps of reference MD", time));
    const std::size_t walkers = job.config.sampling.walkers;
    const double length = time / static_cast<double>(walkers);
    // All start in one basin, and 200 ps is about the time that β and αR take to mix.
    const EquilibriumOptions options{
        .segments = walkers, .length = length, .every = kEvery, .warm_up = std::min(200.0, length / 10), .seed = ~seed};
    write_trajectories(equilibrium_trajectories(job.engine, options, job.executor), file[0]);
  }
  return read_trajectories(
      file, {.columns = {"0", "1"}, .velocity_columns = {"2", "3"}, .dt = kEvery, .like = job.engine.info().space});
}

}  // namespace sdgle
