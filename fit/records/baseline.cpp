// A drift smears the levels of a record, whichever states it happens to be in. So the baseline is the polynomial that
// leaves the sharpest histogram. The same search with the blocks of time in random order shows what chance gives.
#include "fit/records/baseline.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>

#include <Eigen/Core>

#include "core/random.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

constexpr Eigen::Index kBaselineBlocks = 64;
constexpr Eigen::Index kLevelBins = 512;

// In bins. The terms are Legendre's polynomials of degrees 1 to 4, over the record's time from 0 to 1.
double baseline_at(const Eigen::Array4d& terms, double time) {
  const double x = 2 * time - 1;
  return (terms * Eigen::Array4d(x, (3 * x * x - 1) / 2, x * (5 * x * x - 3) / 2, ((35 * x * x - 30) * x * x + 3) / 8))
      .sum();
}

// Of the histograms, a column for each block, each moved by the baseline.
double entropy_without(const Eigen::ArrayXXd& histograms, const Eigen::Array4d& terms) {
  Eigen::ArrayXd all = Eigen::ArrayXd::Zero(3 * kLevelBins + 1);
  for (Eigen::Index block = 0; block < kBaselineBlocks; ++block) {
    const double start = kLevelBins - baseline_at(terms, (static_cast<double>(block) + 0.5) / kBaselineBlocks);
    if (start < 0 || start > 2 * kLevelBins) return HUGE_VAL;
    const auto first = static_cast<Eigen::Index>(start);
    const double part = start - static_cast<double>(first);
    all.segment(first, kLevelBins) += (1 - part) * histograms.col(block);
    all.segment(first + 1, kLevelBins) += part * histograms.col(block);
  }
  all /= all.sum();
  return -(all * (all + 1e-30).log()).sum();
}

// The terms, and the entropy that they take away.
std::pair<Eigen::Array4d, double> sharpest_baseline(const Eigen::ArrayXXd& histograms) {
  Eigen::Array4d best = Eigen::Array4d::Zero();
  const double at_first = entropy_without(histograms, best);
  double least = at_first;
  const auto gains = [&](const Eigen::Array4d& terms) {
    const double entropy = entropy_without(histograms, terms);
    if (!(entropy < least)) return false;
    std::tie(best, least) = std::pair(terms, entropy);
    return true;
  };
  for (Eigen::Index slope = -kLevelBins / 2; slope <= kLevelBins / 2; slope += 8)
    gains({static_cast<double>(slope), 0, 0, 0});
  for (int halving = 0; halving < 7; ++halving) {
    for (bool moved = true; moved;) {
      moved = false;
      for (Eigen::Index k = 0; k < 8; ++k)
        moved = gains(best + std::ldexp(k % 2 == 0 ? 8 : -8, -halving) * Eigen::Vector4d::Unit(k / 2).array()) || moved;
    }
  }
  return {best, at_first - least};
}

double remove_from(const Variable& variable, std::span<Segment* const> runs) {
  constexpr int kShuffles = 4;
  std::size_t frames = 0;
  for (const Segment* run : runs) frames += run->frames;
  Eigen::ArrayXXd histograms = Eigen::ArrayXXd::Zero(kLevelBins, kBaselineBlocks);
  std::size_t frame = 0;
  for (const Segment* run : runs) {
    for (const float level : running_mean(run->q(0), tuning::kLevelReach))
      histograms(variable.bin_of(level, kLevelBins), frame++ * kBaselineBlocks / frames) += 1;
  }
  // A move by part of a bin blurs a histogram, which must be smooth already for that not to count.
  for (int pass = 0; pass < 12; ++pass) {
    histograms.middleRows(1, kLevelBins - 2) =
        ((histograms.topRows(kLevelBins - 2) + histograms.middleRows(1, kLevelBins - 2) +
          histograms.bottomRows(kLevelBins - 2)) /
         3)
            .eval();
  }
  const auto [terms, gain] = sharpest_baseline(histograms);
  Random random;
  for (int shuffle = 0; shuffle < kShuffles; ++shuffle) {
    for (Eigen::Index block = 1; block < kBaselineBlocks; ++block)
      histograms.col(block).swap(histograms.col(random.below(block + 1)));
    if (gain < tuning::kLeastSharpening + tuning::kClearErrors * sharpest_baseline(histograms).second) return 0;
  }
  std::pair<double, double> range{0, 0};
  frame = 0;
  for (Segment* run : runs) {
    for (float& value : run->q(0)) {
      const double level =
          variable.span() / kLevelBins * baseline_at(terms, static_cast<double>(frame++) / static_cast<double>(frames));
      value -= static_cast<float>(level);
      range = {std::min(range.first, level), std::max(range.second, level)};
    }
  }
  return range.second - range.first;
}

}  // namespace

std::vector<float> running_mean(std::span<const float> values, std::size_t reach) {
  std::vector<float> means(values.size());
  double sum = 0;
  for (std::size_t frame = 0, first = 0, end = 0; frame < values.size(); ++frame) {
    while (end < std::min(values.size(), frame + reach + 1)) sum += values[end++];
    while (first + reach < frame) sum -= values[first++];
    means[frame] = static_cast<float>(sum / static_cast<double>(end - first));
  }
  return means;
}

double remove_baseline(Trajectories& data) {
  data.measure_ranges();
  std::map<double, std::vector<Segment*>> records;
  for (Segment& run : data.segments) records[force_on(run)].push_back(&run);
  double most = 0;
  for (const auto& [force, runs] : records) most = std::max(most, remove_from(data.space[0], runs));
  data.measure_ranges();
  return most;
}

}  // namespace sdgle
