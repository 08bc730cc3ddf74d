#pragma once

#include <cstddef>
#include <vector>

#include "files/features/features.hpp"
#include "models/learned_cvs.hpp"

namespace sdgle::slow {

/// Positions alone, which take half the memory of Trajectories.
struct Coordinates {
  std::size_t size = 0;
  std::vector<std::size_t> lengths;  ///< Of the runs.
  std::vector<float> values;         ///< [coordinate · frames + frame]

  [[nodiscard]] std::size_t frames() const { return values.size() / size; }
  [[nodiscard]] const float* series(std::size_t coordinate) const { return &values[coordinate * frames()]; }
};

/// The map's CVs in every frame. Refuses features that are not finite.
Coordinates coordinates_of(const Features& features, const CvMap& map);

}  // namespace sdgle::slow
