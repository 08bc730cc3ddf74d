#pragma once

#include <cstddef>
#include <initializer_list>
#include <string>
#include <utility>
#include <vector>

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include "core/trajectories.hpp"
#include "simulation/phase_points.hpp"

/// The module sdgle._core, whose signatures are in python/sdgle/_core.pyi.
namespace sdgle::python {

namespace nb = nanobind;

using WithoutGil = nb::call_guard<nb::gil_scoped_release>;

/// Trajectories with what their reader had to say.
struct Frames {
  Trajectories data;
  std::string time_unit;
  std::vector<std::string> doubts;
  double temperature = 0;  ///< From a list of windows.
};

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
void bind_analysis(nb::module_& module);
void bind_sampling(nb::module_& module);

}  // namespace sdgle::python
