#include "fit/statistics/time_scales.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <complex>
#include <numbers>
#include <numeric>
#include <utility>
#include <vector>

#include <unsupported/Eigen/FFT>

#include "core/error.hpp"
#include "core/parallel.hpp"
#include "fit/tuning.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kLongestWindow = 1 << 16;
constexpr std::size_t kFramesForScales = 1 << 22;

struct FrameWindow {
  const Segment* segment;
  std::size_t first;
  std::size_t length;
};

// Stretches of the data, spread over all of it, of no more frames than the estimates need.
std::vector<FrameWindow> spread_windows(const Trajectories& data) {
  const std::size_t keep_one_in = data.frames() / kFramesForScales + 1;
  std::vector<FrameWindow> windows;
  std::size_t seen = 0;
  for (const Segment& segment : data.segments) {
    for (std::size_t first = 0; first < segment.frames; first += kLongestWindow) {
      if (seen++ % keep_one_in != 0) continue;
      windows.push_back({&segment, first, std::min(kLongestWindow, segment.frames - first)});
    }
  }
  return windows;
}

struct VelocityStatistics {
  std::vector<double> power;        // at the frequencies π k / (power.size() − 1) per frame
  std::vector<double> correlation;  // normalised
  double frames = 0;
};

VelocityStatistics velocity_statistics(const std::vector<FrameWindow>& windows, std::size_t cv, std::size_t longest) {
  const std::size_t size = 2 * std::bit_ceil(longest);
  Eigen::FFT<double> fft;
  fft.SetFlag(Eigen::FFT<double>::HalfSpectrum);
  VelocityStatistics statistics{std::vector<double>(size / 2 + 1)};
  std::vector<double> pairs(longest);
  std::vector<double> series;
  std::vector<std::complex<double>> spectrum;
  for (const FrameWindow& window : windows) {
    series.assign(size, 0);
    std::copy_n(&window.segment->v(cv)[window.first], window.length, series.begin());
    fft.fwd(spectrum, series);
    for (std::size_t k = 0; k < spectrum.size(); ++k) statistics.power[k] += std::norm(spectrum[k]);
    for (std::size_t lag = 0; lag < window.length; ++lag) pairs[lag] += static_cast<double>(window.length - lag);
  }
  std::copy(statistics.power.begin(), statistics.power.end(), spectrum.begin());
  fft.inv(series, spectrum);
  statistics.frames = pairs[0];
  for (std::size_t lag = 0; pairs[lag] > pairs[0] / 4 && lag + 1 < longest; ++lag) {
    statistics.correlation.push_back(series[lag] / pairs[lag] / (series[0] / pairs[0]));
  }
  return statistics;
}

// In radians a frame.
double frequency_quantile(std::vector<double> power, double share) {
  std::partial_sum(power.begin(), power.end(), power.begin());
  const auto at = std::lower_bound(power.begin(), power.end(), share * power.back()) - power.begin();
  return std::numbers::pi * static_cast<double>(at + 1) / static_cast<double>(power.size());
}

// The first lag beyond which, up to four times that lag, only 1 % of Σc² and noise are left. The variance of c at
// one lag is 2 Σc² / frames (Bartlett).
std::size_t ringing_lag(const VelocityStatistics& statistics) {
  std::vector<double> total = statistics.correlation;
  for (double& c : total) c *= c;
  std::partial_sum(total.begin(), total.end(), total.begin());
  for (std::size_t lag = 1; lag < total.size(); ++lag) {
    const std::size_t end = std::min(4 * lag, total.size() - 1);
    const double noise = 4 * static_cast<double>(end - lag) / statistics.frames;
    if (total[end] - total[lag] <= (tuning::kRingingLeft + noise) * total[lag]) return lag;
  }
  return std::max<std::size_t>(total.size(), 1);
}

// Under each bias the velocity rings at its own frequency. Together they cancel sooner than their noise does.
std::size_t usual_ringing_lag(const std::vector<FrameWindow>& windows, std::size_t cv, const VelocityStatistics& all) {
  std::vector<std::pair<std::size_t, double>> lags;  // with their frames
  for (auto first = windows.begin(); first != windows.end();) {
    const auto last = std::find_if(
        first, windows.end(), [&](const FrameWindow& window) { return window.segment->bias != first->segment->bias; });
    const std::vector<FrameWindow> own(std::exchange(first, last), last);
    const VelocityStatistics statistics =
        own.size() == windows.size()
            ? all
            : velocity_statistics(own, cv, std::ranges::max(own, {}, &FrameWindow::length).length);
    lags.emplace_back(ringing_lag(statistics), statistics.frames);
  }
  std::ranges::sort(lags);
  double passed = 0;
  return std::ranges::find_if(lags, [&](const auto& lag) { return (passed += lag.second) >= all.frames / 2; })->first;
}

std::size_t relaxation_lag(const std::vector<FrameWindow>& windows, const Variable& variable, std::size_t cv,
                           std::size_t longest) {
  constexpr std::size_t kSkip = 16;
  // Frames far apart under one bias stand for independent ones.
  double limit = 0;
  std::size_t count = 0;
  for (auto window = windows.begin(); window != windows.end();) {
    std::vector<float> values;
    for (const SharedBias& bias = window->segment->bias; window != windows.end() && window->segment->bias == bias;
         ++window) {
      for (std::size_t k = 0; k < window->length; k += kSkip)
        values.push_back(window->segment->q(cv)[window->first + k]);
    }
    for (std::size_t k = 0; k < values.size(); ++k, ++count) {
      limit += std::pow(variable.difference(values[k], values[(k * 7919 + values.size() / 2) % values.size()]), 2);
    }
  }
  limit /= static_cast<double>(count);
  std::size_t lag = 1;
  for (; lag < longest / 2; lag += lag / 4 + 1) {
    double square = 0;
    double pairs = 0;
    for (const FrameWindow& window : windows) {
      const float* q = &window.segment->q(cv)[window.first];
      for (std::size_t k = 0; k + lag < window.length; k += kSkip, ++pairs) {
        square += std::pow(variable.difference(q[k + lag], q[k]), 2);
      }
    }
    if (square >= 0.63 * limit * pairs) break;
  }
  return lag;
}

}  // namespace

TimeScales measure_time_scales(const Trajectories& data) {
  const std::vector<FrameWindow> windows = spread_windows(data);
  std::size_t longest = 0;
  for (const FrameWindow& window : windows) longest = std::max(longest, window.length);
  if (longest < 4) fail("too few frames: no segment has more than {}", longest);
  std::vector<TimeScales> each(data.space.size());
  parallel_for(each.size(), [&](std::size_t cv) {
    const VelocityStatistics statistics = velocity_statistics(windows, cv, longest);
    if (!(statistics.power.back() + statistics.power.front() + statistics.power[1] > 0)) {
      fail("the CV '{}' never moves, so it has no mass; leave it out", data.space[cv].name);
    }
    each[cv] = {frequency_quantile(statistics.power, tuning::kBulkPower) / data.dt,
                frequency_quantile(statistics.power, tuning::kTopPower) / data.dt,
                static_cast<double>(usual_ringing_lag(windows, cv, statistics)) * data.dt,
                static_cast<double>(relaxation_lag(windows, data.space[cv], cv, longest)) * data.dt};
  });
  TimeScales scales;
  for (const TimeScales& one : each) {
    scales = {std::max(scales.bulk_frequency, one.bulk_frequency), std::max(scales.top_frequency, one.top_frequency),
              std::max(scales.ringing, one.ringing), std::max(scales.relaxation, one.relaxation)};
  }
  return scales;
}

}  // namespace sdgle
