#include "analysis/validation/measurements.hpp"

#include "simulation/measure/durations.hpp"

namespace sdgle {

Measurements measure(const Trajectories& data, const MeasurePlan& plan, double kT) {
  const std::size_t m = data.space.size();
  const std::size_t least_frames = 200 * m;
  Measurements found{.duration = static_cast<double>(data.frames()) * data.dt, .dt = data.dt};
  for (const Axis& axis : plan.axes) {
    found.marginals.push_back(density(data, {axis}));
    if (!plan.velocities) continue;
    const std::vector<double> covariance = velocity_covariance(data, {axis}, least_frames);
    std::vector<double>& mass = found.masses.emplace_back(axis.bins);
    for (std::size_t bin = 0; bin < axis.bins; ++bin) mass[bin] = kT / covariance[(bin * m + axis.cv) * m + axis.cv];
  }
  for (const auto& [x, y] : plan.planes) found.maps.push_back(density(data, {x, y}));
  if (m == 2 && plan.velocities)
    found.mass_map = local_mass(data, {plan.planes[0].first, plan.planes[0].second}, kT, least_frames);

  std::vector<Region> conditions = plan.conditions;
  conditions.push_back(everywhere(data.space));
  if (plan.velocities) {
    found.conditional_velocity = velocity_correlations(data, conditions, plan.velocity_window);
    found.velocity = found.conditional_velocity.back();
    found.conditional_velocity.pop_back();
  }
  found.conditional_position = position_correlations(data, plan.centring, conditions, plan.position_window);
  found.position = found.conditional_position.back();
  found.conditional_position.pop_back();

  if (plan.dwell) found.dwell_times = dwell_times(data, plan.dwell->cv, plan.dwell->level);
  found.transitions = count_transitions(data, plan.states);
  found.kinetics = estimate_kinetics(found.transitions.blocks);
  if (plan.cells) found.pairs = lagged_pairs(data, *plan.cells, plan.longest_chain_lag);
  return found;
}

}  // namespace sdgle
