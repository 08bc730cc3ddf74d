#include "fit/fit.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <string_view>

#include "core/archive.hpp"
#include "core/limits.hpp"
#include "core/progress.hpp"
#include "fit/stages/job.hpp"
#include "fit/stages/positions.hpp"
#include "fit/stages/slow_memory.hpp"
#include "fit/stages/verdict.hpp"
#include "simulation/measure/slices.hpp"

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
  // A fit to velocities has the fingerprint that it has in version 1 of the model, so that its checkpoints resume.
  Model reused = o.reuse != nullptr ? *o.reuse : Model{};
  const std::string settings = std::apply(
      [&](const auto&... fields) {
        return pack(data.space, data.dt, std::vector(forces.begin(), forces.end()), fields..., o.kT, o.memory, o.loss,
                    o.features, o.anchors, o.steps, o.lag_range, o.refinements, o.effort, o.seed, o.encoder_history,
                    o.covariance_weight);
      },
      reused.first_fields());
  add(std::as_bytes(std::span(settings)));
  for (const Segment& segment : data.segments) {
    add(std::as_bytes(std::span(segment.positions)));
    add(std::as_bytes(std::span(segment.velocities)));
  }
  return hash;
}

std::vector<SupportCell> support_of(const Trajectories& data, const Anchors& anchors) {
  const auto m = std::ssize(data.space);
  const double duration = static_cast<double>(data.frames()) * data.dt;
  std::vector<SupportCell> cells;
  auto centre = anchors.centres().begin();
  auto reach = anchors.reaches().begin();
  for (const double share : anchors.shares()) {
    cells.push_back({{centre, centre + m}, {reach, reach + m}, share * duration});
    centre += m;
    reach += m;
  }
  return cells;
}

FitSummary choose_statistics(const Trajectories& data, bool at_equilibrium, const FitOptions& options) {
  constexpr double kLeastPersistence = 0.5;
  const auto chosen = [&](Statistics statistics, std::string reason) {
    return FitSummary{statistics, std::move(reason), data.dt};
  };
  if (!at_equilibrium) {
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

void fit_coarse_frames(const Trajectories& data, const FitOptions& options, Checkpoint checkpoint, Model& model) {
  constexpr std::size_t kLeastFrames = 500;
  constexpr std::size_t kLeastSegmentFrames = 8;
  if (options.loss == LossKind::kEncoder)
    fail<UsageError>("the encoder loss needs velocities, but this fit is to positions, as {}", model.summary.reason);
  if (options.anchors > 0 || options.steps > 0 || options.lag_range > 0 || options.refinements >= 0) {
    warn("--anchors, --steps, --lag-range and --refinements have no effect on a fit to positions");
  }
  if (data.frames() < kLeastFrames || typical_segment_frames(data) < kLeastSegmentFrames) {
    fail("too few frames: there are {}, in segments of about {}. A fit to positions needs {}, in segments of {}",
         data.frames(), typical_segment_frames(data), kLeastFrames, kLeastSegmentFrames);
  }
  checkpoint.begin_branch("positions");
  PositionJob job(data, options, checkpoint, 1);
  require_correlated_frames(job.crossings, model);
  model.support = support_of(data, Anchors(data, 40 * model.space.size(), job.random(PositionJob::kSupport)));
  fit_to_positions(job, model);
  judge(job, true, model);
}

void fit_fine_frames(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& options,
                     Checkpoint checkpoint, Model& model) {
  const FitPlan plan(data, options);
  FitJob job{data,
             forces,
             options,
             plan,
             Anchors(data, plan.anchors, Random(options.seed, FitJob::kAnchors)),
             std::move(checkpoint)};
  model.lag_range = plan.spacing * static_cast<double>(plan.lags);
  model.support = support_of(data, job.anchors);
  note(fmt::format("fitting at {} anchors, with lags every {:g} up to {:g}", job.anchors.size(), plan.spacing,
                   model.lag_range));
  if (model.lag_range < plan.scales.ringing) {
    keep_warning(model, fmt::format("the velocity stays correlated for {:.3g}, but the lags fitted end at {:.3g}: use "
                                    "longer segments or a longer lag range",
                                    plan.scales.ringing, model.lag_range));
  }

  fit_hamiltonian(job, model);
  PositionJob positions(data, options, job.checkpoint, plan.stride);
  if (options.loss == LossKind::kEncoder) {
    model.memory = fit_by_encoder(job, model);
  } else if (job.at_equilibrium()) {
    model.memory =
        fit_by_response(job, model, [&](const MemoryModel& pilot) { add_slow_memory(job, positions, pilot, model); });
  } else {
    model.memory = fit_by_response(job, model);
  }
  judge(positions, job.at_equilibrium(), model);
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

  model.summary = choose_statistics(data, forces.empty(), options);
  const std::uint64_t fingerprint = options.checkpoint.empty() ? 0 : fit_fingerprint(data, forces, options);
  Checkpoint checkpoint(options.checkpoint, fingerprint, options.checkpoint_interval);
  if (model.summary.statistics == Statistics::kPositions) {
    fit_coarse_frames(data, options, std::move(checkpoint), model);
  } else {
    fit_fine_frames(data, forces, options, std::move(checkpoint), model);
  }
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
