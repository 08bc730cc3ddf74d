#include "models/model.hpp"

#include "analysis/export.hpp"
#include "analysis/fit_summary.hpp"
#include "core/error.hpp"
#include "core/progress.hpp"
#include "core/text.hpp"
#include "fit/fit.hpp"
#include "fit/thermal_energy.hpp"
#include "python/bindings/bindings.hpp"

namespace sdgle::python {
namespace {

using Points = nb::ndarray<const double, nb::ndim<2>, nb::c_contig>;

// A row for each point, of what `append` adds.
template <typename Append>
auto rows_at(const Model& model, const Points& points, const Append& append) {
  const std::size_t m = model.space.size();
  if (points.shape(1) != m) fail<UsageError>("a point has {} values, but the model has {} CVs", points.shape(1), m);
  std::vector<double> values;
  {
    const nb::gil_scoped_release released;
    const Dynamics dynamics = model.dynamics();
    for (std::size_t row = 0; row < points.shape(0); ++row) {
      append(dynamics, std::span(points.data() + row * m, m), values);
    }
  }
  const std::size_t size = values.size();
  return to_array(std::move(values), {size});
}

auto local_properties(const Model& model, const Points& points) {
  return rows_at(model, points, [](const Dynamics& dynamics, std::span<const double> q, std::vector<double>& out) {
    const LocalProperties at = properties_at(dynamics, q);
    out.push_back(at.free_energy);
    for (const auto* part : {&at.force, &at.mass, &at.friction}) out.insert(out.end(), part->begin(), part->end());
  });
}

auto memory_matrices(const Model& model, const Points& points) {
  return rows_at(model, points, [](const Dynamics& dynamics, std::span<const double> q, std::vector<double>& out) {
    const std::size_t size = (q.size() + dynamics.memory_size) * dynamics.memory_size;
    out.resize(out.size() + size);
    dynamics.memory(q, std::span(out).last(size));
  });
}

auto kernels(const Model& model, const Points& points, double dt, std::size_t lags) {
  return rows_at(model, points, [=](const Dynamics& dynamics, std::span<const double> q, std::vector<double>& out) {
    const std::vector<double> kernel = kernel_at(dynamics, q, dt, lags);
    out.insert(out.end(), kernel.begin(), kernel.end());
  });
}

Model with_summary_shown(Model model) {
  note(trimmed(summary_text(model)));
  return model;
}

Model fit_frames(const Frames& frames, FitOptions options, double temperature, const Model* reuse) {
  set_thermal_energy(options, temperature);
  options.reuse = reuse;
  if (frames.temperature > 0) require_thermal_energy(options, frames.temperature);
  options.warnings = frames.doubts;
  if (options.time_unit.empty()) options.time_unit = frames.time_unit;
  return with_summary_shown(fit(frames.data, options));
}

Model fit_dataset(const std::filesystem::path& path, FitOptions options, double temperature, const Model* reuse) {
  set_thermal_energy(options, temperature);
  options.reuse = reuse;
  return with_summary_shown(fit(load_dataset(path), options));
}

void bind_fit(nb::module_& module) {
  nb::enum_<MemoryKind>(module, "MemoryKind")
      .value("state_dependent", MemoryKind::kStateDependent)
      .value("constant", MemoryKind::kConstant);
  nb::enum_<LossKind>(module, "LossKind")
      .value("response", LossKind::kResponse)
      .value("encoder", LossKind::kEncoder)
      .value("printed", LossKind::kPrinted);
  nb::enum_<Statistics>(module, "Statistics")
      .value("auto", Statistics::kAuto)
      .value("velocities", Statistics::kVelocities)
      .value("positions", Statistics::kPositions);
  nb::class_<FitOptions>(module, "FitOptions")
      .def(nb::init<>())
      .def("give_free_energy",
           [](FitOptions& options, std::vector<double> points, std::vector<double> values) {
             options.free_energy = {std::move(points), std::move(values)};
           })
      .def_rw("kT", &FitOptions::kT)
      .def_rw("energy_unit", &FitOptions::energy_unit)
      .def_rw("time_unit", &FitOptions::time_unit)
      .def_rw("memory", &FitOptions::memory)
      .def_rw("loss", &FitOptions::loss)
      .def_rw("statistics", &FitOptions::statistics)
      .def_rw("features", &FitOptions::features)
      .def_rw("anchors", &FitOptions::anchors)
      .def_rw("steps", &FitOptions::steps)
      .def_rw("lag_range", &FitOptions::lag_range)
      .def_rw("refinements", &FitOptions::refinements)
      .def_rw("effort", &FitOptions::effort)
      .def_rw("seed", &FitOptions::seed)
      .def_rw("checkpoint", &FitOptions::checkpoint);
  module.def("fit", fit_frames, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), WithoutGil());
  module.def("fit", fit_dataset, nb::arg(), nb::arg(), nb::arg(), nb::arg().none(), WithoutGil());
}

}  // namespace

void bind_model(nb::module_& module) {
  nb::class_<Model>(module, "Model")
      .def("space", [](const Model& model) { return model.space; })
      .def_ro("kT", &Model::kT)
      .def_ro("energy_unit", &Model::energy_unit)
      .def_ro("time_unit", &Model::time_unit)
      .def_ro("time_step", &Model::time_step)
      .def_ro("lag_range", &Model::lag_range)
      .def_ro("warnings", &Model::warnings)
      .def_ro("nominal_mass", &Model::nominal_mass)
      .def("summary", [](const Model& model) { return summary_json(model).text(); })
      .def("features", &Model::features)
      .def("state_dependent", &Model::state_dependent)
      .def("properties", local_properties)
      .def("memory", memory_matrices)
      .def("kernel", kernels)
      .def("save", save_model)
      .def(
          "export",
          [](const Model& model, const std::string& format, const std::filesystem::path& path,
             const std::vector<std::size_t>& points) { return export_model(model, format, path, points); },
          WithoutGil());
  module.def("load", load_model);
  bind_fit(module);
}

}  // namespace sdgle::python
