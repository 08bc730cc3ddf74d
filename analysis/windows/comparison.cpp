#include "analysis/windows/comparison.hpp"

#include <algorithm>
#include <cmath>

#include "core/hamiltonian.hpp"
#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "simulation/protocol.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kProfileBins = 32;
constexpr double kProfileReach = 4;  // standard deviations
constexpr double kForgotten = 0.05;
constexpr double kMostFramesOfModel = 4e7;

// Lags grow by a quarter, until three times that at which the data last had a clear correlation.
std::vector<std::size_t> lags_for(const Space& space, const Window& window, std::size_t cv) {
  std::size_t longest = 0;
  for (const Segment* run : window.runs) longest = std::max(longest, run->frames);
  std::vector<std::size_t> lags;
  for (std::size_t lag = 1, clear = 2; lag <= std::min(3 * clear, std::max<std::size_t>(1, longest / 20));
       lag += 1 + lag / 4) {
    const Relaxation found = relaxation_of(space, window, cv, {&lags.emplace_back(lag), 1});
    if (std::abs(found.values[0]) > std::max(kForgotten, 3 * found.errors[0])) clear = std::max(clear, lag);
  }
  return lags;
}

WindowProfile profile_of(const Trajectories& runs, const Axis& axis, std::span<const std::size_t> lags) {
  const Window window = windows_of(runs)[0];
  std::vector<double> shares = density(runs, {axis});
  for (double& share : shares) share /= axis.width();
  return {window.mean[axis.cv], window.deviation(axis.cv), shares, relaxation_of(runs.space, window, axis.cv, lags)};
}

}  // namespace

double WindowComparison::miss(std::size_t model) const {
  double squares = 0;
  for (std::size_t k = 0; k < times.size(); ++k)
    squares += std::pow(models[model].relaxation.values[k] - data.relaxation.values[k], 2);
  return std::sqrt(squares / static_cast<double>(times.size()));
}

double WindowComparison::noise(std::size_t model) const {
  double squares = 0;
  for (std::size_t k = 0; k < times.size(); ++k)
    squares += std::pow(std::hypot(models[model].relaxation.errors[k], data.relaxation.errors[k]), 2);
  return std::sqrt(squares / static_cast<double>(times.size()));
}

double WindowComparison::relaxation_time(const WindowProfile& profile, double errors) const {
  double time = 0;
  double value = 1;
  for (std::size_t k = 0; k < times.size(); time = times[k++]) {
    const double next = profile.relaxation.values[k] + errors * profile.relaxation.errors[k];
    if (next < std::exp(-1)) return std::lerp(time, times[k], (value - std::exp(-1)) / (value - next));
    value = next;
  }
  return NAN;
}

std::vector<WindowComparison> compare_windows(const Trajectories& data, std::span<const Model* const> models,
                                              std::uint64_t seed) {
  const std::size_t m = data.space.size();
  const std::vector<Window> windows = windows_of(data);
  std::vector<Dynamics> dynamics;
  std::vector<Hamiltonian> tables;
  for (const Model* model : models) {
    dynamics.push_back(model->dynamics());
    tables.emplace_back(dynamics.back(), data.dt / static_cast<double>(steps_per_frame(data.dt, model->time_step)));
  }
  const double lengths = std::clamp(kMostFramesOfModel / static_cast<double>(data.frames() * m * m), 1.0, 16.0);
  std::vector<WindowComparison> found(windows.size() * m);
  Progress progress("simulating the windows", windows.size());
  parallel_for(windows.size(), [&](std::size_t index) {
    const Window& window = windows[index];
    Trajectories own{data.space, data.dt, {}};
    for (const Segment* run : window.runs) own.segments.push_back(*run);
    std::vector<std::vector<std::size_t>> lags;
    std::size_t frames = static_cast<std::size_t>(lengths * static_cast<double>(window.frames)) / kPointsAtOnce;
    for (std::size_t cv = 0; cv < m; ++cv) {
      WindowComparison& comparison = found[index * m + cv];
      const double reach = std::min(kProfileReach * window.deviation(cv),
                                    data.space[cv].periodic() ? data.space[cv].period / 2 : HUGE_VAL);
      comparison = {window.bias ? window.bias->name : "unbiased",
                    cv,
                    {cv, window.mean[cv] - reach, window.mean[cv] + reach, kProfileBins}};
      lags.push_back(lags_for(data.space, window, cv));
      for (const std::size_t lag : lags[cv]) comparison.times.push_back(data.dt * static_cast<double>(lag));
      comparison.data = profile_of(own, comparison.axis, lags[cv]);
      frames = std::max(frames, 4 * lags[cv].back());
    }
    for (std::size_t model = 0; model < models.size(); ++model) {
      const EnsembleOptions options{kPointsAtOnce, data.dt, Random(seed, index).bits(), {}, &tables[model]};
      const Trajectories runs = run_under({own, Beginning::kAnyFrame}, dynamics[model], options, frames);
      for (std::size_t cv = 0; cv < m; ++cv)
        found[index * m + cv].models.push_back(profile_of(runs, found[index * m + cv].axis, lags[cv]));
    }
    progress.advance();
  });
  return found;
}

}  // namespace sdgle
