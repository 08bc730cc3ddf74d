#include "simulation/driving/replay.hpp"

#include <algorithm>
#include <optional>

#include "core/parallel.hpp"
#include "simulation/driving/driver.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

std::vector<double> frame_of(const Segment& run, std::size_t frame) {
  std::vector<double> point(run.positions.size() / run.frames);
  for (std::size_t cv = 0; cv < point.size(); ++cv) point[cv] = run.q(cv)[frame];
  return point;
}

}  // namespace

void record_felt_biases(Trajectories& data) {
  const std::size_t m = data.space.size();
  parallel_for(data.segments.size(), [&](std::size_t index) {
    Segment& run = data.segments[index];
    run.felt.assign((m + 1) * run.frames, 0);
    if (!run.bias) return;
    std::optional<Driver> driver;
    if (run.bias->driver) driver = *run.bias->driver;
    std::vector<double> gradient(m);
    for (std::size_t frame = 0; frame < run.frames; ++frame) {
      const std::vector<double> point = frame_of(run, frame);
      std::ranges::fill(gradient, 0);
      run.bias->add_gradient(data.space, point, gradient);
      const double time = data.dt * static_cast<double>(frame);
      if (driver)
        run.felt[m * run.frames + frame] = static_cast<float>(driver->as_recorded(time, point.data(), gradient.data()));
      for (std::size_t cv = 0; cv < m; ++cv) run.felt[cv * run.frames + frame] = static_cast<float>(gradient[cv]);
    }
  });
}

Trajectories in_pieces(const Trajectories& data) {
  constexpr std::size_t kMostPieces = 256;  // each holds a sum of hills
  const std::size_t steps =
      std::max(std::clamp<std::size_t>(data.frames() / 64, 256, 1024), data.frames() / kMostPieces);
  Trajectories pieces = data.with({});
  for (const Segment& run : data.segments) {
    SharedBias bias = run.bias;
    for (std::size_t first = 0; first + 1 < run.frames; first += steps) {
      if (first > 0 && bias && bias->driver) {
        Bias later = *bias;
        auto driver = std::make_shared<Driver>(*bias->driver);
        driver->begin_at(data.dt * static_cast<double>(steps));
        later.driver = std::move(driver);
        bias = std::make_shared<Bias>(std::move(later));
      }
      const Stretch piece{&run, first, std::min(steps + 1, run.frames - first)};
      pieces.segments.push_back(std::move(gathered(data, {&piece, 1}).segments[0]));
      pieces.segments.back().bias = bias;
    }
  }
  return pieces;
}

bool is_pulled(const Trajectories& data) {
  return std::ranges::any_of(data.segments, [](const Segment& run) {
    return run.bias && run.bias->driving && !run.bias->driving->centres.empty();
  });
}

std::vector<double> work_on(const Trajectories& data, const Segment& run) {
  if (!run.bias || !run.bias->driver || run.bias->driving->centres.empty()) return {};
  std::vector<double> work{0};
  std::vector<double> unused(data.space.size());
  const auto energy = [&](std::size_t moment, std::size_t frame) {
    return run.bias->driver->spring(data.dt * static_cast<double>(moment), frame_of(run, frame).data(), unused.data());
  };
  // By the trapezoid rule: the spring's move, with the run held at either end of the step.
  for (std::size_t now = 1; now < run.frames; ++now)
    work.push_back(work.back() +
                   (energy(now, now - 1) - energy(now - 1, now - 1) + energy(now, now) - energy(now - 1, now)) / 2);
  return work;
}

}  // namespace sdgle
