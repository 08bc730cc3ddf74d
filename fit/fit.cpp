#include "fit/fit.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <string_view>

#include "core/archive.hpp"
#include "core/limits.hpp"
#include "core/progress.hpp"
#include "fit/stages/job.hpp"

namespace sdgle {
namespace {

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
  if (options.loss == LossKind::kEncoder && options.refinements > 0) {
    fail<UsageError>("refinement corrects the response loss; it cannot be used with the encoder loss");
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

// The ranges are those of the data itself, whatever its Space says.
Space space_of_data(const Trajectories& data, std::span<const ForceSample> forces) {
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
}

// FNV-1a over all that the result depends on.
std::uint64_t fit_fingerprint(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& o) {
  std::uint64_t hash = 0xCBF29CE484222325;
  const auto add = [&](std::span<const std::byte> bytes) {
    for (const std::byte byte : bytes) hash = (hash ^ static_cast<std::uint64_t>(byte)) * 0x100000001B3;
  };
  const std::string settings =
      pack(data.space, data.dt, std::vector(forces.begin(), forces.end()), o.reuse != nullptr ? *o.reuse : Model{},
           o.kT, o.memory, o.loss, o.features, o.anchors, o.steps, o.lag_range, o.refinements, o.effort, o.seed,
           o.encoder_history, o.covariance_weight);
  add(std::as_bytes(std::span(settings)));
  for (const Segment& segment : data.segments) {
    add(std::as_bytes(std::span(segment.positions)));
    add(std::as_bytes(std::span(segment.velocities)));
  }
  return hash;
}

std::vector<SupportCell> support_of(const FitJob& job) {
  const auto m = std::ssize(job.data.space);
  const double duration = static_cast<double>(job.data.frames()) * job.data.dt;
  std::vector<SupportCell> cells;
  auto centre = job.anchors.centres().begin();
  auto reach = job.anchors.reaches().begin();
  for (const double share : job.anchors.shares()) {
    cells.push_back({{centre, centre + m}, {reach, reach + m}, share * duration});
    centre += m;
    reach += m;
  }
  return cells;
}

void keep_warning(Model& model, std::string message) {
  warn(message);
  model.warnings.push_back(std::move(message));
}

Model fit_model(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& options) {
  check_fit_options(options);
  check_fit_data(data);
  Model model{.space = space_of_data(data, forces),
              .kT = options.kT,
              .energy_unit = options.energy_unit,
              .time_unit = options.time_unit,
              .warnings = options.warnings};
  const auto same_range = [](const Variable& a, const Variable& b) {
    return a.periodic() || std::abs(a.lower - b.lower) + std::abs(a.upper - b.upper) <= 1e-6 * b.span();
  };
  if (!std::ranges::equal(data.space, model.space, same_range)) {
    return fit_model({model.space, data.dt, data.segments}, forces, options);
  }
  if (options.reuse != nullptr) reuse_hamiltonian(*options.reuse, model);

  const FitPlan plan(data, options);
  const std::uint64_t fingerprint = options.checkpoint.empty() ? 0 : fit_fingerprint(data, forces, options);
  FitJob job{data,
             forces,
             options,
             plan,
             Anchors(data, plan.anchors, Random(options.seed, FitJob::kAnchors)),
             Checkpoint(options.checkpoint, fingerprint, options.checkpoint_interval)};
  model.lag_range = plan.spacing * static_cast<double>(plan.lags);
  model.support = support_of(job);
  note(fmt::format("fitting at {} anchors, with lags every {:g} up to {:g}", job.anchors.size(), plan.spacing,
                   model.lag_range));
  if (model.lag_range < plan.scales.ringing) {
    keep_warning(model, fmt::format("the velocity stays correlated for {:.3g}, but the lags fitted end at {:.3g}: use "
                                    "longer segments or a longer lag range",
                                    plan.scales.ringing, model.lag_range));
  }

  fit_hamiltonian(job, model);
  model.memory = options.loss == LossKind::kResponse ? fit_by_response(job, model) : fit_by_encoder(job, model);
  return model;
}

}  // namespace

Model fit(const Trajectories& data, const FitOptions& options) { return fit_model(data, {}, options); }

Model fit(const Dataset& data, const FitOptions& options) {
  if (data.forces.empty()) fail("the dataset has no mean forces: no restrained run reached its centre");
  if (options.kT > 0 && std::abs(options.kT - data.kT) > 1e-4 * data.kT) {
    fail<UsageError>("the dataset was sampled at kT = {:g}, not {:g}: leave out --kT and --temperature", data.kT,
                     options.kT);
  }
  FitOptions own = options;
  own.kT = data.kT;
  own.energy_unit = data.energy_unit;
  own.time_unit = data.time_unit;
  return fit_model(data.free_runs, data.forces, own);
}

}  // namespace sdgle
