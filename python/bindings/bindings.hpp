#pragma once

#include <cstddef>
#include <initializer_list>
#include <string>
#include <utility>
#include <vector>

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/shared_ptr.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "pipeline/jobs/inputs.hpp"
#include "simulation/phase_points.hpp"

/// The module sdgle._core, whose signatures are in python/sdgle/_core.pyi.
namespace sdgle::python {

namespace nb = nanobind;

using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

using SharedFrames = std::shared_ptr<const Recording>;
using SharedModel = std::shared_ptr<const Model>;

/// Options by their keys. The values are texts, which as paths keep the bytes of any file's name.
using Settings = std::vector<std::pair<std::string, std::vector<std::filesystem::path>>>;

void take_settings(const Settings& settings, const Options& options);

template <typename Request>
Request request_of(const Settings& settings) {
  Request request;
  take_settings(settings, options_of(request));
  return request;
}

/// Hands the numbers over to NumPy.
template <typename Number>
nb::ndarray<nb::numpy, Number> to_array(std::vector<Number> values, std::initializer_list<std::size_t> shape) {
  auto* owned = new std::vector<Number>(std::move(values));
  const nb::capsule owner(owned, [](void* data) noexcept { delete static_cast<std::vector<Number>*>(data); });
  return {owned->data(), shape, owner};
}

/// A Python function of an array of points and a time, for any thread. None gives an empty Force. It needs the GIL, and
/// the function must outlive the result.
Force force_of(nb::handle function, std::size_t variables);

void bind_data(nb::module_& module);
void bind_model(nb::module_& module);
void bind_simulation(nb::module_& module);
void bind_jobs(nb::module_& module);
void bind_sampling(nb::module_& module);

}  // namespace sdgle::python
