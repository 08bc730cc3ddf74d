#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "models/model.hpp"
#include "simulation/measure/density.hpp"
#include "simulation/measure/windows.hpp"

namespace sdgle {

/// One CV in one window, from the data or from a model.
struct WindowProfile {
  double mean = 0;
  double deviation = 0;
  std::vector<double> density;
  Relaxation relaxation;
};

struct WindowComparison {
  std::string name;
  std::size_t cv = 0;
  Axis axis;                  ///< Of the densities.
  std::vector<double> times;  ///< Of the relaxations.
  WindowProfile data;
  std::vector<WindowProfile> models;

  /// Root mean squares over the lags: of a model's relaxation less the data's, and of what noise alone would give.
  [[nodiscard]] double miss(std::size_t model) const;
  [[nodiscard]] double noise(std::size_t model) const;

  /// When a profile's correlation first falls to 1/e, if it is moved by so many of its standard errors.
  [[nodiscard]] double relaxation_time(const WindowProfile& profile, double errors = 0) const;
};

/// For each window and each CV. The data's biases are settled.
std::vector<WindowComparison> compare_windows(const Trajectories& data, std::span<const Model* const> models,
                                              std::uint64_t seed);

}  // namespace sdgle
