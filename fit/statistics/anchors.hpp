#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "core/random.hpp"
#include "core/trajectories.hpp"

namespace sdgle {

/// Points that share out the CVs' space: a frame belongs to the nearest, with each CV measured in its own spread.
/// They come from k-means, which puts them closer together where there is more data but leaves some for the barriers.
class Anchors {
 public:
  /// At most `count`: fewer if the data has fewer distinct points.
  Anchors(const Trajectories& data, std::size_t count, Random random);

  [[nodiscard]] std::size_t size() const { return centres_.size() / space_.size(); }

  // Each has m numbers an anchor.
  [[nodiscard]] const std::vector<double>& centres() const { return centres_; }
  [[nodiscard]] const std::vector<double>& spreads() const { return spreads_; }  ///< The rms distance of its frames.
  [[nodiscard]] const std::vector<double>& reaches() const { return reaches_; }  ///< The greatest.

  /// The share of the frames that each anchor has.
  [[nodiscard]] const std::vector<double>& shares() const { return shares_; }

  /// The anchor of each point. The values of CV k start at positions[k · stride].
  void assign(const float* positions, std::size_t stride, std::span<std::int32_t> owners) const;

  /// The same, for points of m numbers each.
  [[nodiscard]] std::vector<std::int32_t> owners_of(std::span<const double> points) const;

 private:
  void choose_first_centres(const Segment& sample, std::size_t count, Random& random);
  void move_to_means(const Segment& sample);

  Space space_;
  std::vector<double> metric_;
  std::vector<double> centres_;
  std::vector<double> spreads_;
  std::vector<double> reaches_;
  std::vector<double> shares_;
};

/// At most `count` frames, evenly spread over the data. `biases` gets that of each.
Segment sample_frames(const Trajectories& data, std::size_t count, std::vector<const Bias*>* biases = nullptr);

}  // namespace sdgle
