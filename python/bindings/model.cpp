#include "models/model.hpp"

#include "analysis/bands.hpp"
#include "analysis/fit_summary.hpp"
#include "core/error.hpp"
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

auto half_widths(const Model& model, const Points& points) {
  std::vector<double> widths;
  for (const Band& band : bands_at(model.dynamics(), model.uncertainty, {points.data(), points.size()}))
    widths.insert(widths.end(), {band.free_energy, band.friction});
  const std::size_t count = widths.size() / 2;
  return to_array(std::move(widths), {count, 2});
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
      .def("half_widths", half_widths)
      .def("memory", memory_matrices)
      .def("kernel", kernels)
      .def("save", save_model);
  module.def("load", load_model);
  module.def("is_model", is_model);
}

}  // namespace sdgle::python
