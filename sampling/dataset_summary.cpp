#include "sampling/dataset_summary.hpp"

#include <fmt/format.h>

#include "core/text.hpp"
#include "files/table.hpp"

namespace sdgle {

Summary summarise_dataset(const Dataset& dataset, const std::string& name) {
  const Trajectories& runs = dataset.free_runs;
  const std::string format =
      fmt::format("dataset at kT = {}, {}", trimmed(fmt::format("{:.6g} {}", dataset.kT, dataset.energy_unit)),
                  files::counted(dataset.forces.size(), "mean force"));
  Summary summary{.files = {{name, format, runs.frames()}},
                  .space = runs.space,
                  .velocities = {"the engine"},
                  .frames = runs.frames(),
                  .segments = runs.segments.size(),
                  .dt = runs.dt,
                  .time_unit = dataset.time_unit};
  for (const Variable& variable : runs.space) summary.columns.push_back({variable.name, summary.columns.size(), "CV"});
  return summary;
}

}  // namespace sdgle
