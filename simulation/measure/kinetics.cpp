#include "simulation/measure/kinetics.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <numeric>

#include "simulation/measure/recrossing.hpp"

namespace sdgle {
namespace {

constexpr double kNormal95 = 1.959964;
constexpr double kUnbounded = std::numeric_limits<double>::infinity();
constexpr Estimate kNothingSeen{std::numeric_limits<double>::quiet_NaN(), 0, kUnbounded};

double sum_over_blocks(std::span<const double> values) { return std::accumulate(values.begin(), values.end(), 0.0); }

// The 95 % half-width of Σa / Σb from the scatter of the blocks with b > 0; 0 if there are fewer than two.
double ratio_half_width(std::span<const double> a, std::span<const double> b) {
  const double total = sum_over_blocks(b);
  const double ratio = sum_over_blocks(a) / total;
  const auto blocks = static_cast<std::size_t>(std::ranges::count_if(b, [](double x) { return x > 0; }));
  if (blocks < 2) return 0;
  double squares = 0;
  for (std::size_t i = 0; i < a.size(); ++i) squares += (a[i] - ratio * b[i]) * (a[i] - ratio * b[i]);
  return student_95(blocks - 1) * std::sqrt(squares * static_cast<double>(blocks) / static_cast<double>(blocks - 1)) /
         total;
}

// Byar's form of the exact Poisson interval; z < 0 with the count gives the lower end, z > 0 with count + 1 the upper.
double poisson_limit(double count, double z) {
  if (count <= 0) return 0;
  return count * std::pow(std::max(0.0, 1 - 1 / (9 * count) + z / (3 * std::sqrt(count))), 3);
}

// Durations are skewed, so the interval is taken on their logarithm. A few of them say little of their own
// spread, which is then taken to be at least that of an exponential law; that floor fades as events accumulate.
Estimate estimate_mean_duration(std::span<const double> sums, std::span<const double> counts) {
  const double count = sum_over_blocks(counts);
  if (count == 0) return kNothingSeen;
  const double mean = sum_over_blocks(sums) / count;
  const double width = ratio_half_width(sums, counts) / mean;
  const double weight = std::sqrt(30 / (count + 30));
  return {mean, mean * std::min(std::exp(-width), std::pow(count / poisson_limit(count, kNormal95), weight)),
          mean * std::max(std::exp(width), std::pow(count / poisson_limit(count, -kNormal95), weight))};
}

// On the logit scale, where a two-state Markov chain has the variance 1 / entries + 1 / exits.
Estimate estimate_population(std::span<const double> held, std::span<const double> all, double entries, double exits) {
  const double share = sum_over_blocks(held) / sum_over_blocks(all);
  if (entries == 0 || exits == 0 || !(share > 0 && share < 1)) return {share, 0, 1};
  const double counting = student_95(static_cast<std::size_t>(entries + exits)) * std::sqrt(1 / entries + 1 / exits);
  const double factor = std::exp(std::max(counting, ratio_half_width(held, all) / (share * (1 - share))));
  return {share, share / (share + (1 - share) * factor), share / (share + (1 - share) / factor)};
}

}  // namespace

double student_95(std::size_t degrees_of_freedom) {
  constexpr std::array kFew = {kUnbounded, 12.7062, 4.30265, 3.18245, 2.77645};
  if (degrees_of_freedom < kFew.size()) return kFew[degrees_of_freedom];
  // The Cornish-Fisher series in 1 / ν, good to 0.02 % from ν = 5.
  const double x = 1 / static_cast<double>(degrees_of_freedom);
  return kNormal95 + x * (2.372271 + x * (2.822499 + x * (2.555850 + x * 1.589534)));
}

Estimate estimate_rate(std::span<const double> counts, std::span<const double> times) {
  const double count = sum_over_blocks(counts);
  const double time = sum_over_blocks(times);
  if (time <= 0) return kNothingSeen;
  // Events that come in bursts count as fewer independent ones, each of that many events.
  const double spread = ratio_half_width(counts, times) * time / kNormal95;
  const double burst = count > 0 ? std::max(1.0, spread * spread / count) : 1;
  return {count / time, burst * poisson_limit(count / burst, -kNormal95) / time,
          burst * poisson_limit(count / burst + 1, kNormal95) / time};
}

Kinetics estimate_kinetics(std::span<const Tally> blocks) {
  const Tally total = total_of(blocks);
  const std::size_t n = total.held.size();
  const auto column = [&](std::vector<double> Tally::*member, std::size_t index) {
    std::vector<double> values(blocks.size());
    std::ranges::transform(blocks, values.begin(), [&](const Tally& block) { return (block.*member)[index]; });
    return values;
  };
  std::vector<double> all_held(blocks.size());
  std::ranges::transform(blocks, all_held.begin(), [](const Tally& block) { return sum_over_blocks(block.held); });

  Kinetics kinetics{total.duration, {}, {}};
  for (std::size_t from = 0; from < n; ++from) {
    const std::vector<double> held = column(&Tally::held, from);
    double entries = 0;
    double exits = 0;
    for (std::size_t to = 0; to < n; ++to) {
      if (to == from) continue;
      const std::size_t pair = from * n + to;
      entries += total.transitions[to * n + from];
      exits += total.transitions[pair];
      const std::vector<double> counts = column(&Tally::transitions, pair);
      const Estimate passage = estimate_rate(column(&Tally::passages, pair), column(&Tally::passage_time, pair));
      kinetics.pairs.push_back(
          {from,
           to,
           static_cast<std::size_t>(total.transitions[pair]),
           estimate_rate(counts, held),
           {passage.value > 0 ? 1 / passage.value : kNothingSeen.value, 1 / passage.high, 1 / passage.low},
           estimate_mean_duration(column(&Tally::path_time, pair), counts)});
    }
    kinetics.states.push_back({static_cast<std::size_t>(entries), total.inside[from] / total.duration,
                               estimate_population(held, all_held, entries, exits)});
  }
  add_relaxation_rates(blocks, kinetics);
  return kinetics;
}

}  // namespace sdgle
