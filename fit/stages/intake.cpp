#include "fit/stages/intake.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "fit/statistics/displacements.hpp"

namespace sdgle {

void check_fit_options(const FitOptions& options) {
  if (!(options.kT > 0) || !std::isfinite(options.kT)) {
    fail<UsageError>("a fit needs the thermal energy kT, above 0: give --kT or --temperature");
  }
  if (options.features > limits::kFeatures) {
    fail<UsageError>("{} features are too many; the most is {}", options.features, limits::kFeatures);
  }
  if (!(options.effort > 0 && options.effort <= limits::kEffort)) {
    fail<UsageError>("the effort {:g} must be above 0 and at most {}", options.effort, limits::kEffort);
  }
  for (const double value : {options.lag_range, options.encoder_history, options.covariance_weight}) {
    if (!(value >= 0) || !std::isfinite(value)) {
      fail<UsageError>("the lag range, the history and the covariance weight cannot be {:g}", value);
    }
  }
  if (options.reuse != nullptr && !options.free_energy.values.empty()) {
    fail<UsageError>("the free energy comes from --reuse or from --free-energy: give one");
  }
  if (options.loss == LossKind::kPrinted && options.refinements > 0) {
    fail<UsageError>("refinement cannot be used with the printed residual: leave it out, or use --loss encoder");
  }
}

void check_fit_data(const Trajectories& data) {
  const std::size_t m = data.space.size();
  if (m == 0 || m > limits::kVariables) fail("a fit takes 1 to {} CVs, not {}", limits::kVariables, m);
  if (!(data.dt > 0) || !std::isfinite(data.dt)) fail<UsageError>("a fit needs the time between frames: give --dt");
  if (data.frames() == 0) fail("too few frames: there are none");
  for (std::size_t index = 0; index < data.segments.size(); ++index) {
    const Segment& segment = data.segments[index];
    for (const std::vector<float>* values : {&segment.positions, &segment.velocities}) {
      if (values->size() != m * segment.frames) fail("segment {} does not hold {} CVs", index + 1, m);
      const auto bad = std::find_if(values->begin(), values->end(), [](float x) { return !std::isfinite(x); });
      if (bad == values->end()) continue;
      const std::size_t at = bad - values->begin();
      fail("'{}' is not finite in frame {} of segment {}", data.space[at / segment.frames].name,
           at % segment.frames + 1, index + 1);
    }
  }
}

Space space_of_data(const Trajectories& data, std::span<const ForceSample> forces, const SampledPotential& grid) {
  if (grid.points.size() != grid.values.size() * data.space.size() ||
      !std::ranges::all_of(grid.points, [](double x) { return std::isfinite(x); }) ||
      !std::ranges::all_of(grid.values, [](double x) { return std::isfinite(x); })) {
    fail<UsageError>("a given free energy needs a finite value and {} finite coordinate(s) for each point",
                     data.space.size());
  }
  Space space = data.space;
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    Variable& variable = space[cv];
    if (variable.periodic()) {
      variable.upper = variable.lower + variable.period;
      continue;
    }
    variable.lower = HUGE_VAL;
    variable.upper = -HUGE_VAL;
    const auto include = [&](double x) {
      variable.lower = std::min(variable.lower, x);
      variable.upper = std::max(variable.upper, x);
    };
    for (const Segment& segment : data.segments) std::for_each(segment.q(cv).begin(), segment.q(cv).end(), include);
    for (const ForceSample& sample : forces) include(sample.position.at(cv));
    for (std::size_t e = cv; e < grid.points.size(); e += space.size()) include(grid.points[e]);
    if (!(variable.span() > 0)) fail("the CV '{}' never changes; leave it out", variable.name);
  }
  return space;
}

void reuse_hamiltonian(const Model& stored, Model& model) {
  const auto same_period = [](const Variable& a, const Variable& b) {
    return std::abs(a.period - b.period) <= 1e-6 * a.period;
  };
  if (!std::equal(stored.space.begin(), stored.space.end(), model.space.begin(), model.space.end(), same_period)) {
    fail("the model to be reused has other CVs or periods than the data");
  }
  if (std::abs(stored.kT - model.kT) > 1e-6 * model.kT) {
    fail("the model to be reused has kT = {:g}, but this fit has {:g}", stored.kT, model.kT);
  }
  model.space = stored.space;
  model.free_energy = stored.free_energy;
  model.mass = stored.mass;
  model.source = stored.source;
  model.uncertainty = stored.uncertainty;
}

FitSummary choose_statistics(const Trajectories& data, bool is_dataset, const FitOptions& options) {
  const auto chosen = [&](Statistics statistics, std::string reason) {
    return FitSummary{statistics, std::move(reason), data.dt};
  };
  if (is_dataset) {
    if (options.statistics == Statistics::kPositions)
      fail<UsageError>("a dataset is fitted to its velocities: leave out --statistics");
    return chosen(Statistics::kVelocities, "a dataset holds them");
  }
  if (options.statistics == Statistics::kVelocities && !data.has_velocities()) {
    fail<UsageError>("the frames have no velocities, as they are too coarse: leave out --statistics velocities");
  }
  if (options.statistics != Statistics::kAuto) return chosen(options.statistics, "that was asked for");
  if (!data.has_velocities() || velocity_persistence(data) < kLeastPersistence) {
    return chosen(Statistics::kPositions, "the frames are too coarse for velocities");
  }
  return chosen(Statistics::kVelocities, "the frames resolve them");
}

}  // namespace sdgle
