#include "fit/statistics/displacements.hpp"

#include <algorithm>
#include <cmath>
#include <vector>

#include "fit/tuning.hpp"
#include "simulation/measure/durations.hpp"

namespace sdgle {

Eigen::ArrayXd Displacements::speeds() const {
  const Eigen::ArrayXd usual = square.diagonal().array().sqrt();
  return haste * (usual * 4 / growth.max(1).min(4)).max(tuning::kLeapSpeed * (leap - tuning::kLeap * usual));
}

Displacements measure_displacements(const Trajectories& data) {
  const auto m = std::ssize(data.space);
  const std::size_t stride = 1 + data.frames() / 1'000'000;
  Displacements found{Eigen::MatrixXd::Zero(m, m), Eigen::ArrayXd::Zero(m), Eigen::ArrayXd(m), Eigen::ArrayXd::Ones(m)};
  std::vector<std::vector<double>> lengths(m);
  Eigen::VectorXd step(m);
  for (const Segment& segment : data.segments) {
    for (std::size_t frame = 0; frame + 2 < segment.frames; frame += stride) {
      for (Eigen::Index cv = 0; cv < m; ++cv) {
        const float* q = &segment.q(cv)[frame];
        step[cv] = data.space[cv].difference(q[1], q[0]);
        found.growth[cv] += std::pow(data.space[cv].difference(q[2], q[0]), 2);
        lengths[cv].push_back(std::abs(step[cv]));
      }
      found.square.noalias() += step * step.transpose();
    }
  }
  found.growth /= found.square.diagonal().array();
  found.square /= static_cast<double>(lengths[0].size());
  for (Eigen::Index cv = 0; cv < m; ++cv) found.leap[cv] = quantile_of(lengths[cv], tuning::kLeapQuantile);
  const Eigen::ArrayXd speeds = found.speeds();
  double leaping = 0;
  for (Eigen::Index cv = 0; cv < m; ++cv) {
    for (const double length : lengths[cv])
      leaping +=
          length > tuning::kLeap * std::sqrt(found.square(cv, cv)) ? tuning::kLeapMargin * length / speeds[cv] : 0;
  }
  for (Eigen::Index cv = 0; cv < m; ++cv) {
    const double fastest = 0.75 * tuning::kMostStepsPerFrame * tuning::kStepDistance * data.space[cv].span();
    found.haste[cv] = std::max(
        1.0, std::min(leaping / static_cast<double>(lengths[0].size()) / tuning::kLeapShare, fastest / speeds[cv]));
  }
  return found;
}

double velocity_persistence(const Trajectories& data) {
  double least = 1;
  for (std::size_t cv = 0; cv < data.space.size(); ++cv) {
    double lagged = 0;
    double square = 0;
    for (const Segment& segment : data.segments) {
      const std::span<const float> v = segment.v(cv);
      for (std::size_t frame = 1; frame < v.size(); ++frame) {
        lagged += static_cast<double>(v[frame]) * v[frame - 1];
        square += static_cast<double>(v[frame]) * v[frame];
      }
    }
    if (square > 0) least = std::min(least, lagged / square);
  }
  return least;
}

}  // namespace sdgle
