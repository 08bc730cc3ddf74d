#include "fit/statistics/denoised_histogram.hpp"

#include <algorithm>
#include <numbers>

#include <Eigen/Core>

#include "core/error.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

// A row for each bin. Column 0 is of all frames; each other column leaves out one group of them, for the jackknife.
using Jackknifed = Eigen::ArrayXXd;

constexpr Eigen::Index kJackknifeGroups = tuning::kJackknifeBlocks;
constexpr double kLeastCount = 0.1;  // keeps the logarithm of an empty bin finite

// Short pieces are dealt to the groups in turn, so that every group sees a basin that was entered only once.
Jackknifed jackknifed_counts(const Trajectories& data, Eigen::Index bins) {
  const std::size_t piece = std::max<std::size_t>(1, data.frames() / 4096);
  Jackknifed counts = Jackknifed::Zero(bins, 1 + kJackknifeGroups);
  std::size_t frame = 0;
  for (const Segment& segment : data.segments) {
    for (const float q : segment.q(0)) --counts(data.space[0].bin_of(q, bins), 1 + frame++ / piece % kJackknifeGroups);
  }
  const Eigen::ArrayXd total = -counts.rowwise().sum();
  return counts.colwise() + total;
}

Eigen::ArrayXd jackknife_variance(const Jackknifed& values) {
  const Eigen::ArrayXXd others = values.rightCols(kJackknifeGroups);
  return (others.colwise() - others.rowwise().mean()).square().rowwise().mean() * (kJackknifeGroups - 1);
}

// Σ values(bin + d) d^power exp(−d² / 2 width²), for each bin.
Eigen::ArrayXXd window_moment(const Eigen::ArrayXXd& values, int width, int power, bool periodic) {
  const Eigen::Index bins = values.rows();
  Eigen::ArrayXXd sums = Eigen::ArrayXXd::Zero(bins, values.cols());
  for (int offset = -5 * width; offset <= 5 * width; ++offset) {
    const double weight = std::pow(offset, power) * std::exp(-0.5 * offset * offset / (width * width));
    const Eigen::Index shift = (offset + bins) % bins;
    if (periodic || offset >= 0) sums.topRows(bins - shift) += weight * values.bottomRows(bins - shift);
    if (periodic || offset < 0) sums.bottomRows(shift) += weight * values.topRows(shift);
  }
  return sums;
}

// The logarithm of the Gaussian that fits best within a window (Hjort and Jones 1996). Unlike a plain average, it
// leaves a harmonic well, a parabolic barrier and an exponential tail as they are.
Jackknifed local_log_counts(const Jackknifed& counts, int width, bool periodic) {
  const Jackknifed total = window_moment(counts, width, 0, periodic) + 1e-9;
  const Jackknifed mean = window_moment(counts, width, 1, periodic) / total;
  const Jackknifed variance = (window_moment(counts, width, 2, periodic) / total - mean.square()).max(0) + 0.01;
  return (total * (-0.5 * mean.square() / variance).exp() / (2 * std::numbers::pi * variance).sqrt() + kLeastCount)
      .log();
}

}  // namespace

std::vector<double> denoised_histogram(const Trajectories& data, std::size_t bins) {
  if (data.space.size() != 1 || bins == 0) fail("a denoised histogram needs one CV and at least one bin");
  const bool periodic = data.space[0].periodic();
  const Jackknifed counts = jackknifed_counts(data, static_cast<Eigen::Index>(bins));
  Jackknifed finer = (counts + kLeastCount).log();
  Eigen::ArrayXd logarithm = finer.col(0);
  // Nearly empty bins keep their counts, as a mean of their logarithms would be too low.
  const Eigen::ArrayXd trust = (2 - 5 * (jackknife_variance(finer) + 1 / (1 + counts.col(0))).sqrt()).max(0).min(1);

  for (int width = 2; width <= static_cast<int>(bins / 16); width *= 2) {
    const Jackknifed coarser = local_log_counts(counts, width, periodic);
    const Jackknifed detail = finer - coarser;
    const Eigen::ArrayXd significance = (detail.col(0).square() / (jackknife_variance(detail) + 1e-12)).min(100);
    const Eigen::ArrayXd nearby = window_moment(significance, width, 0, periodic) /
                                  window_moment(Eigen::ArrayXd::Ones(counts.rows()), width, 0, periodic);
    logarithm -= (tuning::kRippleNoise / nearby.max(tuning::kRippleNoise)).square() * detail.col(0);
    finer = coarser;
  }
  Eigen::ArrayXd shares = (1 - trust) * counts.col(0) + trust * (logarithm.exp() - kLeastCount).max(0);
  shares /= shares.sum();
  return {shares.begin(), shares.end()};
}

}  // namespace sdgle
