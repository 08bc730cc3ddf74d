#include "core/error.hpp"
#include "files/energy_grid.hpp"
#include "files/umbrella.hpp"
#include "python/bindings/bindings.hpp"
#include "sampling/dataset.hpp"

namespace sdgle::python {
namespace {

Frames read_frames(const std::vector<std::filesystem::path>& paths, std::vector<std::string> columns,
                   std::vector<std::string> velocity_columns, double dt, std::vector<double> periods, Space like,
                   bool needs_velocities, bool accepts_coarse_frames, std::size_t stride, double skip,
                   std::vector<std::string> bias_columns, const std::optional<std::filesystem::path>& umbrella,
                   const std::optional<std::filesystem::path>& grid, std::string time_unit, bool ignores_time,
                   std::string series, bool expects_equilibrium) {
  ReadOptions options{std::move(columns),
                      std::move(velocity_columns),
                      dt,
                      std::move(periods),
                      std::move(like),
                      needs_velocities,
                      accepts_coarse_frames,
                      stride,
                      skip,
                      std::move(bias_columns),
                      {},
                      std::move(time_unit),
                      ignores_time,
                      std::move(series),
                      expects_equilibrium};
  if (grid) EnergyGrid(*grid).advise(options);
  Frames frames;
  const auto on_summary = [&](const Summary& summary) {
    warn_of_doubts(summary);
    frames.time_unit = summary.time_unit;
    frames.doubts = summary.doubts;
  };
  Umbrella read = umbrella ? read_umbrella(*umbrella, paths, options, on_summary)
                           : Umbrella{read_trajectories(paths, options, on_summary)};
  frames.data = std::move(read.data);
  frames.temperature = read.temperature;
  return frames;
}

// A view of one segment as (frames, m), which keeps the trajectories alive.
auto segment_view(const Frames& frames, std::size_t index, bool velocities) {
  const Segment& segment = frames.data.segments.at(index);
  return nb::ndarray<nb::numpy, const float>((velocities ? segment.velocities : segment.positions).data(),
                                             {segment.frames, frames.data.space.size()}, nb::handle(),
                                             {1, static_cast<std::int64_t>(segment.frames)});
}

void rename_variables(Frames& frames, const std::vector<std::string>& names) {
  Space& space = frames.data.space;
  if (names.size() != space.size()) fail<UsageError>("there are {} names for {} CVs", names.size(), space.size());
  for (std::size_t cv = 0; cv < space.size(); ++cv) space[cv].name = names[cv];
}

}  // namespace

void bind_data(nb::module_& module) {
  nb::class_<Variable>(module, "Variable")
      .def_ro("name", &Variable::name)
      .def_ro("period", &Variable::period)
      .def_ro("lower", &Variable::lower)
      .def_ro("upper", &Variable::upper)
      .def_ro("unit", &Variable::unit);
  nb::class_<Frames>(module, "Frames")
      .def("space", [](const Frames& frames) { return frames.data.space; })
      .def("dt", [](const Frames& frames) { return frames.data.dt; })
      .def("segments", [](const Frames& frames) { return frames.data.segments.size(); })
      .def("has_velocities", [](const Frames& frames) { return frames.data.has_velocities(); })
      .def("view", segment_view, nb::rv_policy::reference_internal)
      .def("rename", rename_variables);
  module.def("read", read_frames, nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg().none(), nb::arg(), nb::arg(),
             nb::arg(), nb::arg(), WithoutGil());
  module.def("read_grid", [](const std::filesystem::path& path, const Frames& frames) {
    const SampledPotential grid = EnergyGrid(path).over(frames.data.space);
    return std::pair(grid.points, grid.values);
  });
  module.def("is_dataset", is_dataset);
}

}  // namespace sdgle::python
