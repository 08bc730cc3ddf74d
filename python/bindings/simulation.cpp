#include <algorithm>

#include "core/error.hpp"
#include "pipeline/jobs/simulate.hpp"
#include "python/bindings/bindings.hpp"

namespace sdgle::python {
namespace {

using Numbers = nb::ndarray<const double, nb::c_contig>;

std::vector<double> copy_of(const Numbers& numbers) { return {numbers.data(), numbers.data() + numbers.size()}; }

void start_simulator(Simulator* simulator, const Settings& settings, SharedFrames history, const SharedModel& model,
                     nb::handle drive) {
  auto request = request_of<SimulateRequest>(settings);
  request.model.given = model;
  request.history.given = std::move(history);
  request.ensemble.force = force_of(drive, model->space.size());
  const nb::gil_scoped_release released;
  new (simulator) Simulator(request);
}

auto state_of_replicas(const Simulator& simulator) {
  const PhasePoints points = simulator.ensemble().state();
  const auto rows = [&](const std::vector<double>& values) {
    return to_array(values, {simulator.replicas(), values.size() / simulator.replicas()});
  };
  return std::tuple(rows(points.positions), rows(points.momenta), rows(points.memory));
}

}  // namespace

Force force_of(nb::handle function, std::size_t variables) {
  if (function.is_none()) return {};
  return [function, variables](std::span<const double> points, double time, std::span<double> forces) {
    const nb::gil_scoped_acquire held;
    const nb::object result =
        function(to_array(std::vector(points.begin(), points.end()), {points.size() / variables, variables}), time);
    const auto numbers = nb::cast<Numbers>(result);
    if (numbers.size() != forces.size())
      fail<UsageError>("the force gave {} numbers, not {}", numbers.size(), forces.size());
    std::copy_n(numbers.data(), forces.size(), forces.begin());
  };
}

void bind_simulation(nb::module_& module) {
  nb::class_<Simulator>(module, "Simulation")
      .def("__init__", start_simulator, nb::arg(), nb::arg().none(), nb::arg(), nb::arg().none(),
           nb::keep_alive<1, 5>())
      .def("run", &Simulator::record, WithoutGil())
      .def(
          "step", [](Simulator& self, std::size_t frames) { self.ensemble().step(frames); }, WithoutGil())
      .def("time", [](const Simulator& self) { return self.ensemble().time(); })
      .def("every", [](const Simulator& self) { return self.ensemble().every(); })
      .def("state", state_of_replicas)
      .def("set_state", [](Simulator& self, const Numbers& q, const Numbers& p, const Numbers& memory) {
        self.ensemble().set_state({copy_of(q), copy_of(p), copy_of(memory)});
      });
}

}  // namespace sdgle::python
