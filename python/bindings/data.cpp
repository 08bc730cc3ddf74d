#include "python/bindings/bindings.hpp"

namespace sdgle::python {
namespace {

// A view of one segment as (frames, m), which keeps the trajectories alive.
auto segment_view(const Recording& frames, std::size_t index, bool velocities) {
  const Segment& segment = frames.data.segments.at(index);
  return nb::ndarray<nb::numpy, const float>((velocities ? segment.velocities : segment.positions).data(),
                                             {segment.frames, frames.data.space.size()}, nb::handle(),
                                             {1, static_cast<std::int64_t>(segment.frames)});
}

}  // namespace

void bind_data(nb::module_& module) {
  nb::class_<Variable>(module, "Variable")
      .def_ro("name", &Variable::name)
      .def_ro("period", &Variable::period)
      .def_ro("lower", &Variable::lower)
      .def_ro("upper", &Variable::upper)
      .def_ro("unit", &Variable::unit);
  nb::class_<Recording>(module, "Frames")
      .def("space", [](const Recording& frames) { return frames.data.space; })
      .def("dt", [](const Recording& frames) { return frames.data.dt; })
      .def("segments", [](const Recording& frames) { return frames.data.segments.size(); })
      .def("has_velocities", [](const Recording& frames) { return frames.data.has_velocities(); })
      .def("view", segment_view, nb::rv_policy::reference_internal);
}

}  // namespace sdgle::python
