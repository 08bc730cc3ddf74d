#include "fit/slow/coordinates.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"

namespace sdgle::slow {

Coordinates coordinates_of(const Features& features, const CvMap& map) {
  const std::size_t m = map.size();
  const std::size_t frames = features.frames();
  Coordinates coordinates{m, std::vector<std::size_t>(features.runs.size()), std::vector<float>(m * frames)};
  std::ranges::transform(features.runs, coordinates.lengths.begin(), &Features::Run::frames);
  features.for_each_piece("computing the CVs", true, [&](std::size_t first, std::span<const float> values) {
    const std::vector<float> cvs = map(values);
    for (std::size_t e = 0; e < cvs.size(); ++e) {
      const std::size_t frame = first + e / m;
      coordinates.values[e % m * frames + frame] = cvs[e];
      if (std::isfinite(cvs[e])) continue;
      fail("{}: frame {} lacks a value of a feature that the CVs need", features.file_of(frame),
           features.row_of(frame));
    }
  });
  return coordinates;
}

}  // namespace sdgle::slow
