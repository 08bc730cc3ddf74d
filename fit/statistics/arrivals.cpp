#include "fit/statistics/arrivals.hpp"

#include <algorithm>
#include <cmath>

#include "fit/statistics/exposure.hpp"
#include "fit/statistics/model_crossings.hpp"
#include "fit/tuning.hpp"
#include "simulation/driving/driver.hpp"

namespace sdgle {

double rate_of_arrival(const Protocol& protocol) {
  const Trajectories& data = protocol.runs;
  const auto arrivals = std::ranges::count_if(
      data.segments, [&](const Segment& run) { return first_frame_in(data.space, *protocol.stop, run) < run.frames; });
  return static_cast<double>(arrivals) / static_cast<double>(data.frames());
}

double rate_of_arrival(const Protocol& protocol, const Dynamics& model, std::uint64_t seed) {
  const Trajectories& data = protocol.runs;
  const std::size_t length = protocol.length(0, data.dt);
  // A thousand arrivals give the rate to 3 %.
  const double frames =
      std::min(2000 / rate_of_arrival(protocol), 1e9 * tuning::kRunSeconds / nanoseconds_of_frame(model, data.dt));
  const std::size_t replicas = whole_vectors(1 + static_cast<std::size_t>(frames) / length);
  Eigen::ArrayXd lived = Eigen::ArrayXd::Zero(static_cast<Eigen::Index>(replicas));
  run_under(protocol, {&model, 1}, {replicas, data.dt, seed}, length + 1,
            [&](std::size_t replica, std::size_t first, const Segment& piece) {
              lived[replica] = static_cast<double>(first + piece.frames);
            });
  return (static_cast<double>((lived <= static_cast<double>(length)).count()) + 0.5) / lived.sum();
}

double accelerated_rate(const Protocol& protocol, double kT) {
  const Trajectories& data = protocol.runs;
  if (protocol.stop == nullptr || !data.driven()) return 0;
  double time = 0;
  for (const Segment& run : data.segments) {
    const Driver* const driver = run.bias ? run.bias->driver.get() : nullptr;
    if (driver != nullptr && !run.bias->driving->centres.empty()) return 0;
    for (const float energy : std::span(run.felt).last(run.frames).first(run.frames - 1))
      time += data.dt * std::exp((energy - (driver != nullptr ? driver->floor() : 0)) / kT);
  }
  return rate_of_arrival(protocol) * static_cast<double>(data.frames()) / time;
}

Eigen::VectorXd log_exposure_of_flow(const Trajectories& data, const Anchors& cells) {
  const auto count = static_cast<Eigen::Index>(cells.size());
  const std::vector<std::vector<std::int32_t>> runs = cells_of(data, cells);
  // Only moves that span the cells tell how well they are joined, and not merely how wide they are.
  std::size_t lag = 1;
  for (; 16 * lag * runs.size() < data.frames(); lag *= 2) {
    Eigen::MatrixXd moves = Eigen::MatrixXd::Zero(count, count);
    for (const std::vector<std::int32_t>& run : runs) add_pairs(run, lag, moves);
    if (4 * moves.trace() < moves.sum()) break;
  }
  return RelaxingRuns(data, cells, lag).log_exposure;
}

}  // namespace sdgle
