#include "files/series/drift.hpp"

#include <algorithm>
#include <cmath>

#include <Eigen/Core>

namespace sdgle::files {
namespace {

// Fits the means of blocks by a ramp at either end. That must stand far above their scatter, fit better than the one
// step of a transition does, and carry motion that mixes within a block, as a slow random walk's does not.
std::optional<Drift> ramp_of(const Eigen::ArrayXd& values) {
  constexpr Eigen::Index kBlocks = 40;
  constexpr Eigen::Index kShortestRamp = 4;
  constexpr double kLeastErrors = 8;
  const Eigen::Index length = values.size() / kBlocks;
  Eigen::ArrayXd means(kBlocks);
  Eigen::ArrayXd variances(kBlocks);
  for (Eigen::Index block = 0; block < kBlocks; ++block) {
    const auto q = values.segment(block * length, length);
    means[block] = q.mean();
    variances[block] = (q - q.mean()).square().mean();
  }
  means -= means.mean();
  const double within = variances.mean();
  const auto amount_of = [&](const Eigen::ArrayXd& shape) {
    return (shape * means).sum() / (shape - shape.mean()).square().sum();
  };
  const auto rest_of = [&](const Eigen::ArrayXd& shape) {
    return (means - amount_of(shape) * (shape - shape.mean())).eval();
  };
  const Eigen::ArrayXd share = (Eigen::ArrayXd::LinSpaced(kBlocks, 0, kBlocks - 1) + 0.5) / kBlocks;
  double by_step = HUGE_VAL;
  Eigen::ArrayXd rest = means;
  Drift best;
  for (Eigen::Index blocks = 1; blocks <= kBlocks; ++blocks) {
    const double part = static_cast<double>(blocks) / kBlocks;
    if (blocks < kBlocks) by_step = std::min(by_step, rest_of((share > part).cast<double>()).square().sum());
    if (blocks < kShortestRamp) continue;
    for (const Drift& tried : {Drift{0, part}, Drift{1 - part, 1}}) {
      const Eigen::ArrayXd ramp = ((share - tried.begin) / part).max(0).min(1);
      if (rest_of(ramp).square().sum() >= rest.square().sum()) continue;
      rest = rest_of(ramp);
      best = {tried.begin, tried.end, amount_of(ramp)};
    }
  }
  const double scatter = rest.square().sum();
  const double memory = std::clamp((rest.head(kBlocks - 1) * rest.tail(kBlocks - 1)).sum() / scatter, 0.0, 0.5);
  const double variance = scatter / (kBlocks - 3) * (1 + memory) / (1 - memory);
  const bool is_clear = means.square().sum() - scatter > kLeastErrors * kLeastErrors * variance;
  const bool mixes = scatter / kBlocks < within;
  const bool matters = best.change * best.change > within;
  // A transition that took several attempts gives a ramp too, but of blocks that hold both wells.
  const Eigen::ArrayXd on_ramp = (share > best.begin && share < best.end).cast<double>();
  const double of_slope = std::pow(best.change / on_ramp.sum(), 2) / 12;
  const bool hops =
      on_ramp.sum() < kBlocks - kShortestRamp && (variances * on_ramp).sum() / on_ramp.sum() - of_slope >
                                                     2.5 * (variances * (1 - on_ramp)).sum() / (1 - on_ramp).sum();
  return is_clear && mixes && matters && !hops && scatter + variance < by_step ? std::optional(best) : std::nullopt;
}

// How often centred values pass from below −margin to above it, or back.
int swings_of(const Eigen::ArrayXd& values, double margin) {
  int swings = 0;
  double side = 0;
  for (const double value : values) {
    if (std::abs(value) < margin || value * side > 0) continue;
    side = value;
    ++swings;
  }
  return swings;
}

// Rare hops between wells hide a drift from the means, but not from the extremes. This finds a run that mixes in its
// first half, then creeps far above all that it reached there, and stays up.
std::optional<Drift> creep_of(Eigen::ArrayXd values) {
  constexpr int kFewestSwings = 8;
  constexpr Eigen::Index kLongestTransition = 100;  // in frames, and in shares of the run:
  constexpr Eigen::Index kShares = 500;
  const Eigen::Index count = values.size();
  values -= values.head(count / 2).mean();
  const double deviation = std::sqrt(values.head(count / 2).square().mean());
  const double top = values.head(count / 2).maxCoeff();
  const double excess = values.maxCoeff() - top;
  if (!(2 * excess > top - values.head(count / 2).minCoeff()) ||
      swings_of(values.head(count / 2), deviation / 2) < kFewestSwings)
    return std::nullopt;
  const auto first_above = [&](double share) {
    return std::find_if(values.begin(), values.end(), [&](double q) { return q > top + share * excess; }) -
           values.begin();
  };
  const Eigen::Index low = first_above(0.15);
  const Eigen::Index high = first_above(0.6);
  const Eigen::Index climb = high - low;
  if (climb < std::max(kLongestTransition, count / kShares)) return std::nullopt;
  // A failed attempt at a transition reaches out too, but comes back.
  const bool is_under_way = values.segment(high - climb / 2, climb / 2).mean() > deviation / 2;
  const bool stays_up = values.tail(count - high).mean() > std::max(deviation, excess / 3) &&
                        values.tail(1 + (count - high) / 4).mean() > std::max(deviation, excess / 3);
  if (!is_under_way || !stays_up) return std::nullopt;
  const Eigen::Index onset = low - climb / 3;
  return Drift{std::max(0.5, static_cast<double>(onset) / static_cast<double>(count)), 1, excess};
}

}  // namespace

std::optional<Drift> drift_of(const Stretch& run) {
  const std::size_t stride = 1 + run.rows.count / 200'000;
  const Eigen::ArrayXd values =
      Eigen::ArrayXd::NullaryExpr(static_cast<Eigen::Index>(run.rows.count / stride),
                                  [&](Eigen::Index k) { return (*run.positions)[run.rows.first + k * stride]; });
  if (const std::optional<Drift> ramp = ramp_of(values)) return ramp;
  for (const double sign : {1, -1}) {
    if (const std::optional<Drift> creep = creep_of(sign * values)) return Drift{creep->begin, 1, sign * creep->change};
  }
  return std::nullopt;
}

}  // namespace sdgle::files
