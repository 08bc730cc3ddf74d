#pragma once

#include <cstddef>
#include <vector>

#include "core/occupancy.hpp"
#include "core/random.hpp"
#include "core/trajectories.hpp"
#include "fit/statistics/displacements.hpp"

namespace sdgle {

/// The frames in boxes that are halved while they hold many, for any number of CVs.
///
/// Coarse frames may leap over a barrier and never show it, and a free energy fitted to them would close that way. So
/// a box counts at least the time that the leaps through it would take at the speeds of the Displacements.
class AdaptiveHistogram {
 public:
  AdaptiveHistogram(const Trajectories& data, const Displacements& moves);

  /// Frames and quadrature points, weighted so that a rare basin has as much say as a crowded one.
  [[nodiscard]] Occupancy occupancy(Random random) const;

  /// Points whose density is the root of the frames', as the frames of one segment. It gives barriers their share.
  [[nodiscard]] Trajectories flattened(std::size_t count, Random random) const;

 private:
  struct Box {
    std::vector<double> lower;  // in shares of each CV's span
    std::vector<double> width;
    std::vector<std::size_t> members;
    double frames = 0;

    [[nodiscard]] double volume() const;
  };

  void add_leaps(const Trajectories& data, const Displacements& moves, double kept);
  void divide(Box box);
  [[nodiscard]] Occupancy scattered_occupancy(Random random) const;
  void add_bins(const Box& box, Occupancy& occupancy) const;
  void add_points(const Box& box, Random& random, Occupancy& occupancy) const;
  [[nodiscard]] double position(std::size_t cv, double share) const;

  Space space_;
  std::vector<float> points_;  // m shares each: the frames, then points along the leaps
  std::vector<double> times_;  // of each point, in frames
  std::size_t frames_ = 0;
  std::vector<Box> boxes_;
};

}  // namespace sdgle
