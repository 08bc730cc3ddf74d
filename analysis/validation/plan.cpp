#include "analysis/validation/plan.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include "analysis/validation/chains.hpp"
#include "core/error.hpp"
#include "fit/statistics/adaptive_histogram.hpp"
#include "simulation/measure/landscape.hpp"
#include "simulation/measure/relaxation.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kMostVelocityLags = 1000;
constexpr std::size_t kPositionLags = 150;
constexpr std::size_t kTrialOrigins = 100'000;

Axis axis_over(const Trajectories& data, std::size_t cv) {
  const Variable& variable = data.space[cv];
  const std::size_t bins = std::clamp<std::size_t>(data.frames() / 2000, 20, 80);
  if (variable.periodic()) return {cv, variable.lower, variable.lower + variable.period, bins};
  float lower = std::numeric_limits<float>::max();
  float upper = -lower;
  for (const Segment& segment : data.segments) {
    for (const float x : segment.q(cv)) {
      lower = std::min(lower, x);
      upper = std::max(upper, x);
    }
  }
  const double margin = 0.04 * (upper - lower);
  return {cv, lower - margin, upper + margin, bins};
}

// The last lag at which some C_ii is still above that share of C_ii(0).
std::size_t last_lag_above(const TimeCorrelation& correlation, double share) {
  std::size_t last = 0;
  for (std::size_t cv = 0; cv < correlation.variables; ++cv) {
    const std::span<const double> values = correlation.entry(cv, cv);
    for (std::size_t lag = last; lag < values.size(); ++lag) {
      if (std::abs(values[lag]) > share * values[0]) last = lag;
    }
  }
  return last;
}

// Keeps the work of a correlation to about a second, whatever its size.
LagWindow affordable_window(std::size_t lags, std::size_t stride, std::size_t variables) {
  return {lags, stride, std::clamp<std::size_t>(2'000'000'000 / (lags * variables * variables), 20'000, 4'000'000)};
}

LagWindow choose_velocity_window(const Trajectories& data, std::size_t longest, double lag_range) {
  const std::size_t m = data.space.size();
  if (lag_range > 0) {
    const double frames = std::max(2.0, std::round(lag_range / data.dt));
    if (frames > static_cast<double>(longest)) {
      fail<UsageError>("--lag-range {} is too long for the reference's segments: give at most {:.4g}", lag_range,
                       static_cast<double>(longest) * data.dt);
    }
    const auto stride = static_cast<std::size_t>(std::ceil(frames / kMostVelocityLags));
    return affordable_window(static_cast<std::size_t>(frames) / stride + 1, stride, m);
  }
  const std::size_t most = std::min(kMostVelocityLags, longest);
  const TimeCorrelation trial =
      velocity_correlations(data, std::vector{everywhere(data.space)}, {most, 1, kTrialOrigins})[0];
  // By Bartlett's formula, the variance of a correlation that has decayed is Σ C² over the number of frames.
  double squares = 0;
  for (std::size_t cv = 0; cv < m; ++cv) {
    for (const double value : trial.entry(cv, cv))
      squares += 2 * std::pow(value / trial.entry(cv, cv)[0], 2) / static_cast<double>(m);
  }
  const double level = std::max(0.05, 4 * std::sqrt(squares / static_cast<double>(trial.origins)));
  return affordable_window(std::min(most, std::max<std::size_t>(30, last_lag_above(trial, level) * 3 / 2)), 1, m);
}

// Positions relax far more slowly, so their lags are spread until C_qq has decayed or the data is too short.
LagWindow choose_position_window(const Trajectories& data, const Centring& centring, std::size_t longest) {
  LagWindow window{std::min(kPositionLags, longest), 1, kTrialOrigins};
  const std::size_t reach = std::min(longest / 2, data.frames() / 200);
  while (2 * window.stride * window.lags <= reach) {
    const TimeCorrelation trial = position_correlations(data, centring, std::vector{everywhere(data.space)}, window)[0];
    if (last_lag_above(trial, 0.1) < window.lags * 2 / 3) break;
    window.stride *= 2;
  }
  return affordable_window(window.lags, window.stride, data.space.size());
}

// With one basin, kinetics is judged by the travel between the two ends of the first CV.
std::vector<State> end_states(const Landscape& landscape, const Centring& centring) {
  const double low = landscape.quantile(0, 0.1);
  const double high = landscape.quantile(0, 0.9);
  const double radius =
      std::min(high - low, centring.space[0].periodic() ? centring.space[0].period - (high - low) : high - low) / 5;
  if (!(radius > 0)) return {};
  std::vector<State> states;
  for (const double end : {low, high}) {
    Region region{centring.mean, std::vector(centring.mean.size(), std::numeric_limits<double>::infinity())};
    region.centre[0] = end;
    region.radius[0] = radius;
    states.push_back({states.empty() ? "low" : "high", {region}});
  }
  return states;
}

std::vector<Region> choose_conditions(const Landscape& landscape, const MeasurePlan& plan,
                                      const std::vector<State>& named) {
  const std::size_t count = plan.axes.size() == 1 ? 9 : 6;
  std::vector<Region> seeds;
  for (const State& state : named) seeds.insert(seeds.end(), state.regions.begin(), state.regions.end());
  for (std::size_t i = 0; named.empty() && i < std::min(count, plan.basins.size()); ++i) {
    const Region& core = plan.basins[i].regions[0];
    const Region near = landscape.neighbourhood(core.centre);
    // A basin may hold too few frames to fill a neighbourhood.
    seeds.push_back(near.radius[0] > 2 * core.radius[0] ? core : near);
  }
  std::vector<Region> conditions = landscape.spread(std::move(seeds), count);
  if (plan.axes.size() == 1) std::ranges::sort(conditions, {}, &Region::centre);
  return conditions;
}

// The lags double until the slowest process has died down, or the data is too short.
void choose_chain(const Trajectories& data, std::size_t longest, MeasurePlan& plan) {
  constexpr double kLittleLeft = 0.15;
  Trajectories ranged = slice(data, 0, data.frames(), 1 + data.frames() / 1'000'000);
  ranged.measure_ranges();
  const std::size_t count = std::clamp<std::size_t>(data.frames() / 500, 4, data.space.size() == 1 ? 24 : 64);
  plan.cells.emplace(AdaptiveHistogram(ranged, measure_displacements(ranged)).flattened(500 * count, Random()), count,
                     Random());
  const std::vector<Eigen::MatrixXd> pairs =
      lagged_pairs(data, *plan.cells, std::clamp<std::size_t>(data.frames() / 64, 1, longest));
  const auto short_enough = [](const Eigen::MatrixXd& counts) {
    return relaxations_of(counts).remaining[0] > kLittleLeft;
  };
  plan.longest_chain_lag = std::size_t{1}
                           << (std::find_if_not(pairs.begin(), pairs.end() - 1, short_enough) - pairs.begin());
}

}  // namespace

MeasurePlan plan_measurements(const Trajectories& reference, const PlanChoices& choices) {
  const Space& space = reference.space;
  check_states(space, choices.states);
  MeasurePlan plan{.centring = centring_of(reference),
                   .states = choices.states,
                   .conditions = choices.conditions,
                   .dwell = choices.dwell,
                   .velocities = choices.velocities && reference.has_velocities()};
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    if (!(plan.centring.deviation[cv] > 1e-7 * std::abs(plan.centring.mean[cv]))) {
      fail("'{}' never changes in the reference: check that its columns are the model's CVs", space[cv].name);
    }
    plan.axes.push_back(axis_over(reference, cv));
    for (std::size_t other = 0; other < cv && cv < 3; ++other) {
      auto& [x, y] = plan.planes.emplace_back(plan.axes[other], plan.axes[cv]);
      x.bins = y.bins = x.bins * 3 / 5;
    }
  }

  const Landscape landscape(reference, plan.centring);
  for (const Region& core : landscape.basins()) {
    if (plan.basins.size() < 26)
      plan.basins.push_back({std::string(1, static_cast<char>('A' + plan.basins.size())), {core}});
  }
  if (plan.conditions.empty()) plan.conditions = choose_conditions(landscape, plan, choices.states);
  if (plan.states.empty() && plan.basins.size() > 1) {
    plan.states = plan.basins;
    plan.states.resize(std::min<std::size_t>(plan.states.size(), 5));
  } else if (plan.states.empty()) {
    plan.states = end_states(landscape, plan.centring);
    if (!plan.dwell && !space[0].periodic()) plan.dwell = Dwell{0, landscape.quantile(0, 0.99)};
  }

  const std::size_t longest = std::min(typical_segment_frames(reference) / 2, reference.frames() / 8);
  if (plan.velocities) plan.velocity_window = choose_velocity_window(reference, longest, choices.lag_range);
  plan.position_window = choose_position_window(reference, plan.centring, longest);
  choose_chain(reference, longest, plan);
  return plan;
}

}  // namespace sdgle
