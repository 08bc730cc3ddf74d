#include "pipeline/sample.hpp"
#include "python/bindings/bindings.hpp"
#include "sampling/consensus/folder.hpp"

namespace sdgle::python {
namespace {

using Series = nb::ndarray<const float, nb::ndim<2>, nb::c_contig>;  // (m, frames)

// Calls the Bridge of python/sdgle/sampling.py, which the caller keeps alive.
class PythonEngine final : public Engine {
 public:
  PythonEngine(nb::handle bridge, SystemInfo info) : bridge_(bridge), info_(std::move(info)) {}

  [[nodiscard]] SystemInfo info() const override { return info_; }

  [[nodiscard]] WalkerState start(std::uint64_t seed) const override {
    const nb::gil_scoped_acquire held;
    return state_of(nb::cast<nb::bytes>(bridge_.attr("start")(seed)));
  }

  Segment run(WalkerState& state, const Run& run) const override {
    const nb::gil_scoped_acquire held;
    const nb::object result =
        bridge_.attr("run")(nb::bytes(state.data(), state.size()), run.frames, run.stride, run.seed, run.restraint.from,
                            run.restraint.to, run.restraint.stiffness);
    if (nb::isinstance<nb::str>(result)) throw BlowUp(nb::cast<std::string>(result));
    const auto [end, positions, velocities] = nb::cast<std::tuple<nb::bytes, Series, Series>>(result);
    state = state_of(end);
    Segment segment;
    segment.frames = positions.shape(1);
    segment.positions.assign(positions.data(), positions.data() + positions.size());
    segment.velocities.assign(velocities.data(), velocities.data() + velocities.size());
    return segment;
  }

 private:
  static WalkerState state_of(const nb::bytes& bytes) { return {bytes.c_str(), bytes.size()}; }

  nb::handle bridge_;
  SystemInfo info_;
};

std::filesystem::path sample_with(nb::handle bridge, const std::string& toml, const std::filesystem::path& folder,
                                  double heat_capacity) {
  const Config config(ConfigTable::parse(toml, "the options"));
  const ConfigTable system = config.system();
  SystemInfo info{
      .kT = system.positive("kT"), .time_step = system.positive("time_step"), .heat_capacity = heat_capacity};
  const std::vector<double> periods = system.numbers("periods");
  for (const std::string& name : system.texts("names")) {
    const double period = periods.at(info.space.size());
    info.space.push_back({name, period, -period / 2, period / 2});
  }
  with_job(config, PythonEngine(bridge, info), folder, sample);
  return dataset_in(folder);
}

}  // namespace

void bind_sampling(nb::module_& module) { module.def("sample", sample_with, WithoutGil()); }

}  // namespace sdgle::python
