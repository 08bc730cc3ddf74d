#include "fit/statistics/anchors.hpp"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

#include <Eigen/Core>

#include "core/error.hpp"
#include "fit/tuning.hpp"

namespace sdgle {

std::vector<std::int32_t> Anchors::owners_of(std::span<const double> points) const {
  const std::size_t m = space_.size();
  std::vector<std::int32_t> owners(points.size() / m);
  std::vector<float> positions(points.size());
  for (std::size_t e = 0; e < points.size(); ++e)
    positions[e % m * owners.size() + e / m] = static_cast<float>(points[e]);
  assign(positions.data(), owners.size(), owners);
  return owners;
}

Segment sample_frames(const Trajectories& data, std::size_t count, std::vector<const Bias*>* biases) {
  const std::size_t total = data.frames();
  Segment sample(data.space.size(), std::min(count, total));
  auto segment = data.segments.begin();
  for (std::size_t taken = 0, passed = 0; taken < sample.frames; ++taken) {
    const std::size_t frame = (2 * taken + 1) * total / (2 * sample.frames);
    for (; frame >= passed + segment->frames; ++segment) passed += segment->frames;
    if (biases != nullptr) biases->push_back(segment->bias.get());
    for (std::size_t cv = 0; cv < data.space.size(); ++cv) {
      sample.q(cv)[taken] = segment->q(cv)[frame - passed];
      sample.v(cv)[taken] = segment->v(cv)[frame - passed];
    }
  }
  return sample;
}

Anchors::Anchors(const Trajectories& data, std::size_t count, Random random) : space_(data.space) {
  const Segment sample = sample_frames(data, 500 * count);
  if (sample.frames == 0) fail("there are no frames to place anchors on");
  for (std::size_t cv = 0; cv < space_.size(); ++cv) {
    double square = 0;
    for (const float x : sample.q(cv)) {
      square += std::pow(space_[cv].difference(x, sample.q(cv)[random.below(sample.frames)]), 2);
    }
    if (!(square > 0)) fail("the CV '{}' never changes; leave it out", space_[cv].name);
    metric_.push_back(std::sqrt(static_cast<double>(sample.frames) / square));
  }
  choose_first_centres(sample, count, random);
  for (int round = 0; round < tuning::kMeansRounds; ++round) move_to_means(sample);
  move_to_means(sample_frames(data, 5000 * count));
}

// k-means++: each next centre is a frame, drawn by its squared distance from the centres so far.
void Anchors::choose_first_centres(const Segment& sample, std::size_t count, Random& random) {
  std::vector<double> distances(sample.frames, std::numeric_limits<double>::max());
  std::vector<double> cumulative(sample.frames);
  for (std::size_t chosen = random.below(sample.frames); size() < count;) {
    for (std::size_t cv = 0; cv < space_.size(); ++cv) centres_.push_back(sample.q(cv)[chosen]);
    for (std::size_t frame = 0; frame < sample.frames; ++frame) {
      double square = 0;
      for (std::size_t cv = 0; cv < space_.size(); ++cv) {
        square += std::pow(metric_[cv] * space_[cv].difference(sample.q(cv)[frame], sample.q(cv)[chosen]), 2);
      }
      distances[frame] = std::min(distances[frame], square);
    }
    std::partial_sum(distances.begin(), distances.end(), cumulative.begin());
    if (cumulative.back() <= 0) break;
    chosen = std::lower_bound(cumulative.begin(), cumulative.end(), random.uniform() * cumulative.back()) -
             cumulative.begin();
  }
}

void Anchors::move_to_means(const Segment& sample) {
  const std::size_t m = space_.size();
  std::vector<std::int32_t> owners(sample.frames);
  assign(sample.positions.data(), sample.frames, owners);
  std::vector<double> shifts(centres_.size());
  spreads_ = reaches_ = shifts;
  shares_.assign(size(), 0);
  for (std::size_t frame = 0; frame < sample.frames; ++frame) {
    ++shares_[owners[frame]];
    for (std::size_t cv = 0, at = owners[frame] * m; cv < m; ++cv, ++at) {
      const double offset = space_[cv].difference(sample.q(cv)[frame], centres_[at]);
      shifts[at] += offset;
      spreads_[at] += offset * offset;
      reaches_[at] = std::max(reaches_[at], std::abs(offset));
    }
  }
  for (std::size_t at = 0; at < centres_.size(); ++at) {
    const double frames = std::max(1.0, shares_[at / m]);
    centres_[at] = space_[at % m].wrap(centres_[at] + shifts[at] / frames);
    spreads_[at] = std::sqrt(spreads_[at] / frames);
  }
  for (double& share : shares_) share /= static_cast<double>(sample.frames);
}

void Anchors::assign(const float* positions, std::size_t stride, std::span<std::int32_t> owners) const {
  constexpr std::size_t kRun = 64;
  using Run = Eigen::Array<float, kRun, 1>;
  const std::size_t m = space_.size();
  // A periodic CV is measured in turns, and any other in its spread.
  std::vector<float> scales(m);
  std::vector<float> turn_squares(m);
  for (std::size_t cv = 0; cv < m; ++cv) {
    scales[cv] = static_cast<float>(space_[cv].periodic() ? 1 / space_[cv].period : metric_[cv]);
    turn_squares[cv] = static_cast<float>(std::pow(metric_[cv] * space_[cv].period, 2));
  }
  const std::vector<float> middle(centres_.begin(), centres_.begin() + static_cast<std::ptrdiff_t>(m));
  std::vector<float> centres(centres_.size());
  for (std::size_t e = 0; e < centres.size(); ++e) {
    centres[e] = static_cast<float>(centres_[e] - middle[e % m]) * scales[e % m];
  }
  std::vector<Run> points(m, Run::Zero());
  for (std::size_t first = 0; first < owners.size(); first += kRun) {
    const auto length = static_cast<Eigen::Index>(std::min(kRun, owners.size() - first));
    for (std::size_t cv = 0; cv < m; ++cv) {
      points[cv].head(length) =
          (Eigen::ArrayXf::Map(positions + cv * stride + first, length) - middle[cv]) * scales[cv];
    }
    Run nearest = Run::Constant(std::numeric_limits<float>::max());
    std::int32_t owner[kRun] = {};
    std::int32_t anchor = 0;
    for (std::size_t at = 0; at < centres.size(); at += m, ++anchor) {
      Run square = Run::Zero();
      for (std::size_t cv = 0; cv < m; ++cv) {
        const Run offset = points[cv] - centres[at + cv];
        if (turn_squares[cv] > 0) {
          square += turn_squares[cv] * (offset - offset.rint()).square();
        } else {
          square += offset.square();
        }
      }
#pragma omp simd
      for (Eigen::Index k = 0; k < Run::SizeAtCompileTime; ++k) owner[k] = square[k] < nearest[k] ? anchor : owner[k];
      nearest = nearest.min(square);
    }
    std::copy_n(owner, length, &owners[first]);
  }
}

}  // namespace sdgle
