#include <algorithm>
#include <memory>

#include "analysis/extrapolation.hpp"
#include "analysis/validation/doubts.hpp"
#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/progress.hpp"
#include "python/bindings/bindings.hpp"
#include "simulation/ensemble.hpp"
#include "simulation/history.hpp"

namespace sdgle::python {
namespace {

using Numbers = nb::ndarray<const double, nb::c_contig>;

std::vector<double> copy_of(const Numbers& numbers) { return {numbers.data(), numbers.data() + numbers.size()}; }

// An ensemble with what it must keep alive.
class Simulation {
 public:
  Simulation(Model model, std::size_t replicas, double every, std::vector<double> starts, const Frames* history,
             const std::vector<double>& force, nb::object drive, std::uint64_t seed)
      : model_(std::move(model)),
        drive_(std::move(drive)),
        replicas_(replicas),
        forced_(!force.empty() || !drive_.is_none()) {
    if (replicas > limits::kReplicas)
      fail<UsageError>("{} replicas are beyond the limit of {}", replicas, limits::kReplicas);
    require_near_data(model_.space, starts, "the start");
    EnsembleOptions options{replicas, every == 0 ? model_.resolution() : every, seed, std::move(starts)};
    options.force = force_of(drive_, model_.space.size());
    const nb::gil_scoped_release released;
    if (history != nullptr) {
      require_same_system(model_.space, history->data, "the model", "the history");
      options.states = states_after(model_.dynamics(), history->data, replicas, seed);
    }
    ensemble_ = std::make_unique<Ensemble>(with_force(model_.dynamics(), force), options);
  }

  [[nodiscard]] Ensemble& ensemble() const { return *ensemble_; }

  Frames run(double time, double most_bytes) {
    const std::size_t frames = frames_in(time, {replicas_, ensemble_->every()}, model_.time_step);
    const auto bytes =
        static_cast<double>(2 * sizeof(float) * model_.space.size() * replicas_) * static_cast<double>(frames);
    if (bytes > most_bytes) {
      fail<UsageError>("{:.3g} GB of frames do not fit in memory: raise `every`, or use the command", bytes / 1e9);
    }
    Frames recorded{ensemble_->record(frames), model_.time_unit};
    ExtrapolationWatch watch(model_);
    for (std::size_t replica = 0; replica < replicas_ && forced_; ++replica) watch.add(recorded.data.segments[replica]);
    if (const std::string beyond = watch.warning(); !beyond.empty()) warn(beyond);
    return recorded;
  }

  [[nodiscard]] auto state() const {
    const PhasePoints points = ensemble_->state();
    const auto rows = [&](const std::vector<double>& values) {
      return to_array(values, {replicas_, values.size() / replicas_});
    };
    return std::tuple(rows(points.positions), rows(points.momenta), rows(points.memory));
  }

 private:
  Model model_;
  nb::object drive_;
  std::size_t replicas_;
  bool forced_;
  std::unique_ptr<Ensemble> ensemble_;
};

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
  nb::class_<Simulation>(module, "Simulation")
      .def(nb::init<Model, std::size_t, double, std::vector<double>, const Frames*, const std::vector<double>&,
                    nb::object, std::uint64_t>(),
           nb::arg(), nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), nb::arg(), nb::arg().none(), nb::arg())
      .def("run", &Simulation::run, WithoutGil())
      .def(
          "step", [](Simulation& self, std::size_t frames) { self.ensemble().step(frames); }, WithoutGil())
      .def("time", [](const Simulation& self) { return self.ensemble().time(); })
      .def("every", [](const Simulation& self) { return self.ensemble().every(); })
      .def("state", &Simulation::state)
      .def("set_state", [](Simulation& self, const Numbers& q, const Numbers& p, const Numbers& memory) {
        self.ensemble().set_state({copy_of(q), copy_of(p), copy_of(memory)});
      });
}

}  // namespace sdgle::python
