#include "files/series/noise.hpp"

#include <algorithm>
#include <cmath>
#include <numbers>

namespace sdgle::files {
namespace {

constexpr double kStencilPower = 130.0 / 144;  // what central_difference() makes of noise of variance 1
constexpr int kNoiseLags = 48;

// ⟨Δq(t) Δq(t + lag)⟩; empty if the runs are too short.
std::vector<double> step_covariances(const Series& series, const Variable& variable) {
  std::vector<double> sums(kNoiseLags + 1);
  double count = 0;
  for (const Stretch& stretch : thinned(series, 100'000)) {
    std::vector<double> steps;
    for (std::size_t row = stretch.rows.first + 1; row < stretch.rows.end(); ++row)
      steps.push_back(variable.difference((*stretch.positions)[row], (*stretch.positions)[row - 1]));
    // With every pair, and none beyond the ends, each spectrum below is positive. A taper keeps the ends out of it.
    const std::size_t edge = std::min<std::size_t>(32, steps.size() / 2);
    if (edge < 32) continue;
    for (std::size_t k = 0; k < steps.size(); ++k) {
      const auto inside = static_cast<double>(std::min({k, steps.size() - 1 - k, edge}));
      const double weight = std::pow(std::sin(std::numbers::pi / 2 * inside / static_cast<double>(edge)), 2);
      steps[k] *= weight;
      count += weight * weight;
    }
    for (std::size_t lag = 0; lag < sums.size(); ++lag) {
      for (std::size_t k = lag; k < steps.size(); ++k) sums[lag] += steps[k] * steps[k - lag];
    }
  }
  for (double& sum : sums) sum /= count;
  return count >= 1000 ? sums : std::vector<double>();
}

// The variance of white noise that has the same differences of this order, which see only the highest frequencies.
double noise_by_order(const std::vector<double>& covariances, int order) {
  double total = covariances[0];
  double weight = 1;
  for (int lag = 1; lag < order; ++lag) {
    weight *= -static_cast<double>(order - lag) / (order - 1 + lag);
    total += 2 * weight * covariances[lag];
  }
  return total * order / (4.0 * order - 2);
}

// The gain² is the share of the power that is not noise, so the velocities keep their spectrum, and with it the mass.
std::vector<double> denoising_taps(const std::vector<double>& covariances, double variance) {
  constexpr int kFrequencies = 256;
  constexpr int kTaps = 16;
  const auto window = [](int lag, int end) { return std::pow(std::cos(std::numbers::pi / 2 * lag / end), 2); };
  std::vector<double> taps(kTaps);
  for (int k = 0; k < kFrequencies; ++k) {
    const double omega = std::numbers::pi * (k + 0.5) / kFrequencies;
    double power = covariances[0];
    for (int lag = 1; lag <= kNoiseLags; ++lag)
      power += 2 * window(lag, kNoiseLags) * covariances[lag] * std::cos(omega * lag);
    const double gain = std::sqrt(std::max(0.0, 1 - 2 * variance * (1 - std::cos(omega)) / std::max(power, 1e-300)));
    for (int tap = 0; tap < kTaps; ++tap) taps[tap] += gain * std::cos(omega * tap) / kFrequencies;
  }
  return taps;
}

}  // namespace

double two_stride_ratio(const Series& series, const Variable& variable, double noise) {
  double fine = 0;
  double coarse = 0;
  std::size_t count = 0;
  for (const Stretch& stretch : thinned(series)) {
    for (std::size_t row = stretch.rows.first + 4; row + 4 < stretch.rows.end(); ++row, ++count) {
      fine += std::pow(central_difference(*stretch.positions, variable, row, 1), 2) - kStencilPower * noise * noise;
      coarse +=
          std::pow(central_difference(*stretch.positions, variable, row, 2), 2) - kStencilPower / 4 * noise * noise;
    }
  }
  return count >= 20 && fine > 0 ? coarse / fine : 1;
}

Noise measure_noise(const Series& series, const Variable& variable) {
  constexpr double kHarmless = 0.01;
  constexpr double kMostFiltered = 0.5;
  constexpr double kMostNamed = 0.9;
  const std::vector<double> c = step_covariances(series, variable);
  if (c.empty() || !(c[0] > 0)) return {};
  const double variance = noise_by_order(c, 6);
  const double share = kStencilPower * variance / ((100 * c[0] + 70 * c[1] - 28 * c[2] + 2 * c[3]) / 144);
  // A rough path has power up there too, but that still falls with the frequency.
  const Motion motion = measure_motion(series, variable);
  const bool rounded = motion.least_step > motion.mean_step / 5;
  if (!(share > kHarmless) || (!rounded && variance > 1.08 * noise_by_order(c, 16))) return {};
  // Frames that are far apart look like noise too, but no smooth path lies beneath.
  if (share > kMostNamed || two_stride_ratio(series, variable, std::sqrt(variance)) < 0.9) return {};
  Noise noise{std::sqrt(variance), share};
  if (share <= kMostFiltered) noise.taps = denoising_taps(c, variance);
  return noise;
}

void filter_velocities(std::span<const double> taps, std::span<float> velocities) {
  if (taps.empty()) return;
  const std::vector<float> raw(velocities.begin(), velocities.end());
  const auto last = std::ssize(raw) - 1;
  // Mirrored at the ends.
  const auto at = [&](std::ptrdiff_t frame) {
    return raw[std::min(last, std::abs(frame > last ? 2 * last - frame : frame))];
  };
  for (std::ptrdiff_t frame = 0; frame <= last; ++frame) {
    double total = taps[0] * raw[frame];
    for (std::ptrdiff_t tap = 1; tap < std::ssize(taps); ++tap)
      total += taps[tap] * (at(frame - tap) + at(frame + tap));
    velocities[frame] = static_cast<float>(total);
  }
}

}  // namespace sdgle::files
