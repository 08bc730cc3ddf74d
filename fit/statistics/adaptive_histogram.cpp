#include "fit/statistics/adaptive_histogram.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <numeric>
#include <utility>

#include "core/parallel.hpp"
#include "fit/statistics/anchors.hpp"
#include "fit/statistics/quadrature.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/durations.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kMostHistogramFrames = 1 << 21;
constexpr std::size_t kPointsInBox = 64;

float share_of_span(const Variable& variable, double q) {
  return static_cast<float>(std::clamp((variable.wrap(q) - variable.lower) / variable.span(), 0.0, 1.0));
}

}  // namespace

double AdaptiveHistogram::Box::volume() const {
  return std::accumulate(width.begin(), width.end(), 1.0, std::multiplies());
}

AdaptiveHistogram::AdaptiveHistogram(const Trajectories& data, const Displacements& moves) : space_(data.space) {
  const std::size_t m = space_.size();
  const Segment sample = sample_frames(data, kMostHistogramFrames / m);
  frames_ = sample.frames;
  for (std::size_t e = 0; e < frames_ * m; ++e) points_.push_back(share_of_span(space_[e % m], sample.q(e % m)[e / m]));
  times_.assign(frames_, 1);
  add_leaps(data, moves, static_cast<double>(frames_) / static_cast<double>(data.frames()));
  Box whole{std::vector(m, 0.0), std::vector(m, 1.0), std::vector<std::size_t>(times_.size())};
  std::iota(whole.members.begin(), whole.members.end(), 0);
  divide(std::move(whole));
}

void AdaptiveHistogram::add_leaps(const Trajectories& data, const Displacements& moves, double kept) {
  const auto m = std::ssize(space_);
  const Eigen::ArrayXd usual = moves.square.diagonal().array().sqrt();
  const Eigen::ArrayXd speeds = moves.speeds();
  Eigen::ArrayXd step(m);
  Random random;
  for (const Segment& segment : data.segments) {
    for (std::size_t frame = 1; frame < segment.frames; ++frame) {
      double longest = 0;
      for (Eigen::Index cv = 0; cv < m; ++cv) {
        step[cv] = space_[cv].difference(segment.q(cv)[frame], segment.q(cv)[frame - 1]);
        longest = std::max(longest, std::abs(step[cv]) / space_[cv].span());
      }
      if ((step.abs() <= tuning::kLeap * usual).all()) continue;
      const int count = static_cast<int>(longest / tuning::kSmallestLeaf);
      for (int point = 0; point < count; ++point) {
        for (Eigen::Index cv = 0; cv < m; ++cv) {
          const double along = segment.q(cv)[frame - 1] + step[cv] * (point + 0.5) / count;
          const double blurred = along + tuning::kLeapWidth * usual[cv] * random.normal();
          // Among many CVs, a blur of all that merely stand by would add up to a higher temperature.
          const bool stands_by =
              space_.size() > tuning::kMostBoxedCvs && std::abs(step[cv]) < tuning::kLeap / 2 * usual[cv];
          points_.push_back(
              share_of_span(space_[cv], stands_by ? segment.q(cv)[frame - (2 * point < count ? 1 : 0)] : blurred));
        }
        times_.push_back(kept * tuning::kLeapMargin * (step / speeds).matrix().norm() / count);
      }
    }
  }
}

void AdaptiveHistogram::divide(Box box) {
  const std::size_t m = space_.size();
  const auto first_leap = std::ranges::lower_bound(box.members, frames_);
  const auto frames = static_cast<double>(first_leap - box.members.begin());
  double leaps = 0;
  std::for_each(first_leap, box.members.end(), [&](std::size_t point) { leaps += times_[point]; });
  box.frames = std::max(frames, leaps);
  const std::size_t cv = std::ranges::max_element(box.width) - box.width.begin();
  if (box.frames <= tuning::kLeafFrames || box.width[cv] <= tuning::kSmallestLeaf) {
    leaps > frames ? box.members.erase(box.members.begin(), first_leap)
                   : box.members.erase(first_leap, box.members.end());
    boxes_.push_back(std::move(box));
    return;
  }
  box.width[cv] /= 2;
  Box halves[2] = {{box.lower, box.width}, {box.lower, box.width}};
  halves[1].lower[cv] += box.width[cv];
  for (const std::size_t point : std::exchange(box.members, {})) {
    halves[points_[point * m + cv] >= halves[1].lower[cv] ? 1 : 0].members.push_back(point);
  }
  for (Box& half : halves) divide(std::move(half));
}

double AdaptiveHistogram::position(std::size_t cv, double share) const {
  return space_[cv].lower + share * space_[cv].span();
}

// A point that has both frames and volume gives a gradient that vanishes at the right density; points of either kind
// alone give noise that only their sum cancels. So crowded boxes, which are small, are binned.
void AdaptiveHistogram::add_bins(const Box& box, Occupancy& occupancy) const {
  const std::size_t m = space_.size();
  std::vector<std::size_t> bins(m, 1);
  for (std::size_t count = 1, cv = 0; count < kPointsInBox; count *= 2) bins[cv++ % m] *= 2;
  const std::size_t first = occupancy.size();
  for (std::size_t bin = 0; bin < kPointsInBox; ++bin) {
    for (std::size_t cv = 0, rest = bin; cv < m; rest /= bins[cv++]) {
      const double within = (static_cast<double>(rest % bins[cv]) + 0.5) / static_cast<double>(bins[cv]);
      occupancy.points.push_back(position(cv, box.lower[cv] + within * box.width[cv]));
    }
    occupancy.share.push_back(0);
    occupancy.volume.push_back(box.volume() / kPointsInBox);
  }
  for (const std::size_t point : box.members) {
    std::size_t bin = 0;
    for (std::size_t cv = m; cv-- > 0;) {
      const auto count = static_cast<double>(bins[cv]);
      bin = bin * bins[cv] + static_cast<std::size_t>(std::clamp(
                                 (points_[point * m + cv] - box.lower[cv]) / box.width[cv] * count, 0.0, count - 1));
    }
    occupancy.share[first + bin] += box.frames / static_cast<double>(box.members.size());
  }
}

void AdaptiveHistogram::add_points(const Box& box, Random& random, Occupancy& occupancy) const {
  const std::size_t m = space_.size();
  const std::size_t taken = std::min(kPointsInBox, box.members.size());
  for (std::size_t k = 0; k < taken; ++k) {
    const std::size_t point = box.members[k * box.members.size() / taken];
    for (std::size_t cv = 0; cv < m; ++cv) occupancy.points.push_back(position(cv, points_[point * m + cv]));
    occupancy.share.push_back(box.frames / static_cast<double>(taken));
    occupancy.volume.push_back(0);
  }
  for (std::size_t k = 0; k < kPointsInBox; ++k) {
    for (std::size_t cv = 0; cv < m; ++cv) {
      const double within = cv == 0 ? (static_cast<double>(k) + 0.5) / kPointsInBox : random.uniform();
      occupancy.points.push_back(position(cv, box.lower[cv] + within * box.width[cv]));
    }
    occupancy.share.push_back(0);
    occupancy.volume.push_back(box.volume() / kPointsInBox);
  }
}

// With many CVs a box is wider than a well, and even points within it would miss the density. A leap then counts as
// far as the frames alone leave some CV's histogram lower than the leaps do.
Occupancy AdaptiveHistogram::scattered_occupancy(Random random) const {
  constexpr std::size_t kQuadraturePoints = 1 << 20;
  constexpr auto kBins = static_cast<Eigen::Index>(1 / tuning::kSmallestLeaf);
  const std::size_t m = space_.size();
  const auto bin_of = [&](std::size_t e) {
    return std::min<Eigen::Index>(static_cast<Eigen::Index>(points_[e] * kBins), kBins - 1);
  };
  Eigen::ArrayXXd of_frames = Eigen::ArrayXXd::Zero(kBins, m);
  Eigen::ArrayXXd of_leaps = of_frames;
  Occupancy occupancy{.share = times_, .volume = std::vector<double>(times_.size())};
  for (std::size_t e = 0; e < points_.size(); ++e) {
    occupancy.points.push_back(position(e % m, points_[e]));
    (e / m < frames_ ? of_frames : of_leaps)(bin_of(e), e % m) += times_[e / m];
  }
  for (std::size_t point = frames_; point < times_.size(); ++point) {
    double lacking = 0;
    for (std::size_t cv = 0, e = point * m; cv < m; ++cv, ++e)
      lacking = std::max(lacking, 1 - of_frames(bin_of(e), cv) / of_leaps(bin_of(e), cv));
    occupancy.share[point] *= tuning::kScatteredLeaps * lacking;
  }
  const Anchors anchors(flattened(1 << 16, Random(random.bits())), 8 * m, Random(random.bits()));
  const Quadrature quadrature(space_, anchors, std::span(occupancy.points).first(frames_ * m));
  quadrature.add_to(occupancy, kQuadraturePoints, random);

  std::vector<double> densities(occupancy.size());
  parallel_for(densities.size(),
               [&](std::size_t point) { densities[point] = quadrature.density(&occupancy.points[point * m]); });
  const double usual = quantile_of({densities.begin(), densities.begin() + static_cast<std::ptrdiff_t>(frames_)}, 0.5);
  for (std::size_t point = 0; point < occupancy.size(); ++point) {
    const double weight =
        std::clamp(std::pow(usual / densities[point], tuning::kRareEmphasis), 1.0, tuning::kMostEmphasis);
    occupancy.share[point] *= weight;
    occupancy.volume[point] *= weight * static_cast<double>(frames_) / usual;
  }
  occupancy.usual_share.assign(occupancy.size(), 1);
  return occupancy;
}

Occupancy AdaptiveHistogram::occupancy(Random random) const {
  if (space_.size() > tuning::kMostBoxedCvs) return scattered_occupancy(random);
  double total = 0;
  for (const Box& box : boxes_) total += box.frames;
  Occupancy occupancy;
  for (const Box& box : boxes_) {
    const std::size_t first = occupancy.size();
    box.width.back() <= tuning::kSmallestLeaf ? add_bins(box, occupancy) : add_points(box, random, occupancy);
    const double weight = kPointsInBox / (box.frames + tuning::kLeafFrames);
    for (std::size_t point = first; point < occupancy.size(); ++point) {
      occupancy.share[point] *= weight;
      occupancy.volume[point] *= weight * total;
    }
  }
  occupancy.usual_share.assign(occupancy.size(), 1);
  return occupancy;
}

Trajectories AdaptiveHistogram::flattened(std::size_t count, Random random) const {
  const std::size_t m = space_.size();
  // The large boxes far out hold stray frames, not a density.
  std::vector<double> cumulative(boxes_.size());
  std::ranges::transform(boxes_, cumulative.begin(), [](const Box& box) {
    return std::sqrt(box.frames * box.volume()) * std::min(1.0, box.frames / tuning::kLeafFrames);
  });
  std::partial_sum(cumulative.begin(), cumulative.end(), cumulative.begin());
  Segment sample(m, count);
  for (std::size_t k = 0; k < count; ++k) {
    const Box& box =
        boxes_[std::ranges::lower_bound(cumulative, random.uniform() * cumulative.back()) - cumulative.begin()];
    const std::size_t point = box.members[random.below(box.members.size())];
    for (std::size_t cv = 0; cv < m; ++cv) sample.q(cv)[k] = static_cast<float>(position(cv, points_[point * m + cv]));
  }
  return {space_, 1, {std::move(sample)}};
}

}  // namespace sdgle
