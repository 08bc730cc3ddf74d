#include "fit/statistics/occupancy.hpp"

#include <algorithm>
#include <array>
#include <cmath>

#include "fit/statistics/quadrature.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

constexpr std::array<std::size_t, 3> kHistogramBins = {1024, 128, 56};

void add_square_velocity(const Segment& segment, std::size_t frame, std::size_t m, double* sums) {
  for (std::size_t i = 0; i < m; ++i) {
    for (std::size_t j = 0; j < m; ++j) *sums++ += static_cast<double>(segment.v(i)[frame]) * segment.v(j)[frame];
  }
}

// Averages over the neighbours within about 2 % of each axis, so that a cell's weight does not follow its own noise.
std::vector<double> smoothed_shares(std::vector<double> shares, const Space& space, std::size_t bins) {
  const auto width = static_cast<std::ptrdiff_t>(bins);
  const std::ptrdiff_t reach = width / 48;
  std::ptrdiff_t stride = 1;
  for (const Variable& variable : space) {
    const std::vector<double> before = shares;
    for (std::ptrdiff_t cell = 0; cell < std::ssize(shares); ++cell) {
      const std::ptrdiff_t bin = cell / stride % width;
      double total = 0;
      for (std::ptrdiff_t other = bin - reach; other <= bin + reach; ++other) {
        const auto at = variable.periodic() ? (other + width) % width : std::clamp<std::ptrdiff_t>(other, 0, width - 1);
        total += before[cell + (at - bin) * stride];
      }
      shares[cell] = total / static_cast<double>(2 * reach + 1);
    }
    stride *= width;
  }
  return shares;
}

Occupancy histogram_occupancy(const Trajectories& data) {
  const std::size_t m = data.space.size();
  const std::size_t bins = kHistogramBins[m - 1];
  const auto width = static_cast<double>(bins);
  const auto cells = static_cast<std::size_t>(std::lround(std::pow(bins, m)));
  Occupancy occupancy{.share = std::vector<double>(cells),
                      .volume = std::vector<double>(cells, 1 / static_cast<double>(cells)),
                      .square_velocity = std::vector<double>(cells * m * m)};
  for (const Segment& segment : data.segments) {
    for (std::size_t frame = 0; frame < segment.frames; ++frame) {
      std::size_t cell = 0;
      for (std::size_t cv = m; cv-- > 0;) cell = cell * bins + data.space[cv].bin_of(segment.q(cv)[frame], bins);
      ++occupancy.share[cell];
      add_square_velocity(segment, frame, m, &occupancy.square_velocity[cell * m * m]);
    }
  }
  const auto frames = static_cast<double>(data.frames());
  for (std::size_t cell = 0; cell < cells; ++cell) {
    for (std::size_t cv = 0, rest = cell; cv < m; ++cv, rest /= bins) {
      const double share = (static_cast<double>(rest % bins) + 0.5) / width;
      occupancy.points.push_back(data.space[cv].lower + share * data.space[cv].span());
    }
    for (std::size_t e = 0; e < m * m; ++e)
      occupancy.square_velocity[cell * m * m + e] /= std::max(1.0, occupancy.share[cell]);
    occupancy.share[cell] /= frames;
  }
  // Below this floor counts come in clumps, and weights that followed them would bias the density downwards.
  occupancy.usual_share = smoothed_shares(occupancy.share, data.space, bins);
  double typical = 0;
  for (std::size_t cell = 0; cell < cells; ++cell) typical += occupancy.share[cell] * occupancy.usual_share[cell];
  for (double& usual : occupancy.usual_share) usual += tuning::kLeastUsualShare * typical;
  return occupancy;
}

Occupancy sampled_occupancy(const Trajectories& data, const Anchors& anchors, Random& random) {
  constexpr std::size_t kPoints = 1 << 18;  // of each kind
  const std::size_t m = data.space.size();
  const Segment sample = sample_frames(data, kPoints);
  const std::size_t size = sample.frames + kPoints;
  Occupancy occupancy{std::vector<double>(sample.frames * m),
                      std::vector(sample.frames, 1 / static_cast<double>(sample.frames)),
                      std::vector<double>(sample.frames), std::vector<double>(size * m * m),
                      std::vector<double>(size, 1 / static_cast<double>(size))};
  for (std::size_t frame = 0; frame < sample.frames; ++frame) {
    for (std::size_t cv = 0; cv < m; ++cv) occupancy.points[frame * m + cv] = sample.q(cv)[frame];
    add_square_velocity(sample, frame, m, &occupancy.square_velocity[frame * m * m]);
  }
  const Quadrature quadrature(data.space, anchors, occupancy.points);
  quadrature.add_to(occupancy, kPoints, random);
  return occupancy;
}

}  // namespace

Occupancy measure_occupancy(const Trajectories& data, const Anchors& anchors, Random random) {
  return data.space.size() <= kHistogramBins.size() ? histogram_occupancy(data)
                                                    : sampled_occupancy(data, anchors, random);
}

}  // namespace sdgle
