#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "core/bias.hpp"
#include "core/space.hpp"

namespace sdgle {

/// Velocities that keep less of a correlation than this from one frame to the next show no memory.
inline constexpr double kLeastPersistence = 0.5;

/// An unbroken run of equally spaced frames. Each CV's series is contiguous.
struct Segment {
  std::size_t frames = 0;
  std::vector<float> positions;   ///< [cv · frames + frame]; periodic CVs are wrapped.
  std::vector<float> velocities;  ///< The same layout, in CV units per time unit.
  SharedBias bias;                ///< What acted on the run. A dataset's runs have none, so it is not stored.
  /// Where it was recorded, a series for each CV of the whole bias's gradient, then the energy of its changing part.
  std::vector<float> felt;
  /// The frames before and after these that had no velocities, laid out as the positions. They are not stored.
  std::vector<float> before;
  std::vector<float> after;

  Segment() = default;
  Segment(std::size_t variables, std::size_t frame_count)
      : frames(frame_count), positions(variables * frame_count), velocities(variables * frame_count) {}

  [[nodiscard]] std::span<float> q(std::size_t cv) { return {positions.data() + cv * frames, frames}; }
  [[nodiscard]] std::span<float> v(std::size_t cv) { return {velocities.data() + cv * frames, frames}; }
  [[nodiscard]] std::span<const float> q(std::size_t cv) const { return {positions.data() + cv * frames, frames}; }
  [[nodiscard]] std::span<const float> v(std::size_t cv) const { return {velocities.data() + cv * frames, frames}; }

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(frames, positions, velocities);
  }
};

/// Trajectories of the CVs, from MD or from a model. No lagged pair crosses from one segment to another.
struct Trajectories {
  Space space;
  double dt = 0;  ///< Time between frames.
  std::vector<Segment> segments;
  /// Why the frames were read as positions alone, so that their velocities are only zeros. It is not stored.
  std::string positions_alone;

  /// Other frames of the same kind: all but the segments is kept.
  [[nodiscard]] Trajectories with(std::vector<Segment> others) const;

  [[nodiscard]] std::size_t frames() const;

  /// False while all the velocities are 0, whoever left them so.
  [[nodiscard]] bool has_velocities() const;

  /// Words to follow "as"; empty if there are velocities.
  [[nodiscard]] std::string why_no_velocities() const;

  [[nodiscard]] bool biased() const;

  /// Whether any run's bias changes in time.
  [[nodiscard]] bool driven() const;

  /// Sets the range of each CV that is not periodic to that of the frames.
  void measure_ranges();

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(space, dt, segments);
  }
};

}  // namespace sdgle
