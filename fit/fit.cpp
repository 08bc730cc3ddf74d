#include "fit/fit.hpp"

#include <algorithm>
#include <cmath>
#include <functional>
#include <optional>
#include <string_view>

#include "core/archive.hpp"
#include "core/progress.hpp"
#include "fit/biases.hpp"
#include "fit/stages/free_energy.hpp"
#include "fit/stages/intake.hpp"
#include "fit/stages/job.hpp"
#include "fit/stages/positions.hpp"
#include "fit/stages/reuse.hpp"
#include "fit/stages/slow_memory.hpp"
#include "fit/stages/verdict.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

// Counts the releases whose stages differ, in their names or in what they hold.
constexpr std::uint32_t kMethod = 1;

void require_usable_frames(const Trajectories& data) {
  if (data.frames() < tuning::kLeastFrames || typical_segment_frames(data) < tuning::kLeastSegmentFrames) {
    fail("too few frames: there are {}, in segments of about {}. A fit needs at least {}, in segments of {}",
         data.frames(), typical_segment_frames(data), tuning::kLeastFrames, tuning::kLeastSegmentFrames);
  }
  require_independent(data);
}

// FNV-1a over all that the result depends on.
std::uint64_t fit_fingerprint(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& o) {
  std::uint64_t hash = 0xCBF29CE484222325;
  const auto add = [&](std::span<const std::byte> bytes) {
    for (const std::byte byte : bytes) hash = (hash ^ static_cast<std::uint64_t>(byte)) * 0x100000001B3;
  };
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
    if (!segment.bias) continue;
    std::vector<double> points;
    for (std::size_t frame = 0; frame < std::min<std::size_t>(segment.frames, 16); ++frame) {
      for (std::size_t cv = 0; cv < data.space.size(); ++cv) points.push_back(segment.q(cv)[frame]);
    }
    const std::vector<double> energies = segment.bias->energies(data.space, points);
    add(std::as_bytes(std::span(energies)));
  }
  add(std::as_bytes(std::span(o.free_energy.points)));
  add(std::as_bytes(std::span(o.free_energy.values)));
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

void fit_coarse_frames(const Trajectories& data, const FitOptions& options, const Provenance& provenance,
                       Checkpoint checkpoint, Model& model) {
  if (options.loss != LossKind::kResponse)
    fail<UsageError>("the encoder loss needs velocities, but this fit is to positions, as {}", model.summary.reason);
  if (options.anchors > 0 || options.steps > 0 || options.lag_range > 0 || options.refinements >= 0) {
    warn("--anchors, --steps, --lag-range and --refinements have no effect on a fit to positions");
  }
  checkpoint.begin_branch("positions");
  PositionJob job(data, options, checkpoint, 1, provenance);
  require_correlated_frames(job.crossings, model);
  model.support = support_of(data, Anchors(data, 40 * model.space.size(), job.random(PositionJob::kSupport)));
  fit_to_positions(job, model);
  judge(job, model);
}

void fit_fine_frames(const Trajectories& whole, std::span<const ForceSample> forces, const FitOptions& options,
                     const Provenance& provenance, Checkpoint checkpoint, Model& model) {
  // Runs that fall from their starts are fast on the slopes, and those still on a barrier are the slow ones. That would
  // pass for a higher mass and a lower friction there.
  const bool from_anywhere = provenance.relaxes() && forces.empty();
  const Trajectories later = from_anywhere ? without_beginnings(whole) : Trajectories();
  const Trajectories& data = from_anywhere ? later : whole;
  const FitPlan plan(data, options);
  FitJob job{data,
             forces,
             options,
             plan,
             Anchors(data, plan.anchors, Random(options.seed, FitJob::kAnchors)),
             std::move(checkpoint),
             provenance};
  model.lag_range = plan.spacing * static_cast<double>(plan.lags);
  model.support = support_of(data, job.anchors);
  note(fmt::format("fitting at {} anchors, with lags every {:g} up to {:g}", job.anchors.size(), plan.spacing,
                   model.lag_range));
  if (model.lag_range < plan.scales.ringing) {
    keep_warning(model, fmt::format("the velocity stays correlated for {:.3g}, but the lags fitted end at {:.3g}: use "
                                    "longer segments or a longer lag range",
                                    plan.scales.ringing, model.lag_range));
  }

  fit_hamiltonian(job, model, from_anywhere ? &whole : nullptr);
  PositionJob positions(whole, options, job.checkpoint, plan.stride, provenance);
  if (options.loss == LossKind::kPrinted) {
    model.memory = fit_by_encoder(job, model);
  } else if (!provenance.relaxes()) {
    model.memory =
        fit_by_response(job, model, [&](const MemoryModel& pilot) { add_slow_memory(job, positions, pilot, model); });
  } else {
    model.memory = fit_by_response(job, model);
  }
  judge(positions, model);
}

void fit_frames(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& options,
                const Provenance& provenance, Checkpoint checkpoint, Model& model) {
  if (model.summary.statistics == Statistics::kPositions) {
    fit_coarse_frames(data, options, provenance, std::move(checkpoint), model);
  } else {
    fit_fine_frames(data, forces, options, provenance, std::move(checkpoint), model);
  }
}

// The data's ranges are the model's, and its biases are settled.
Model fit_settled(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& options,
                  Model model) {
  model.summary = choose_statistics(data, !forces.empty(), options);
  require_usable_frames(data);
  if (options.reuse != nullptr) reuse_hamiltonian(*options.reuse, data, model);
  const std::uint64_t fingerprint = options.checkpoint.empty() ? 0 : fit_fingerprint(data, forces, options);
  Checkpoint checkpoint(options.checkpoint, fingerprint, options.checkpoint_interval, kMethod);
  const auto quick_fit = [&](const Provenance& provenance) {
    constexpr double kQuickEffort = 0.3;
    FitOptions quick = options;
    quick.memory = MemoryKind::kConstant;
    quick.effort *= kQuickEffort;
    Model rough = model;
    const Silence silence;
    fit_frames(data, {}, quick, provenance, Checkpoint({}, 0, 0), rough);
    return rough;
  };
  const Provenance provenance =
      forces.empty() ? provenance_of(data, options, checkpoint, quick_fit, model) : Provenance{Beginning::kFirstFrame};
  if (options.reuse != nullptr) {
    require_agreement(data, provenance, model,
                      !options.reuse->nominal_mass && model.summary.statistics == Statistics::kVelocities);
  } else {
    model.source = provenance.source;
    model.uncertainty = energy_uncertainty(provenance);
  }
  if (provenance.source == FreeEnergySource::kGrid) fit_energy_grid(data, options, checkpoint, model);
  fit_frames(data, forces, options, provenance, std::move(checkpoint), model);
  return model;
}

void settle_or_refuse(Trajectories& data, const FitOptions& options, Model& model) {
  BiasSurvey survey = settle_biases(data, options.kT);
  for (const std::string& doubt : survey.doubts) keep_warning(model, doubt);
  if (options.reuse == nullptr && options.free_energy.values.empty())
    std::ranges::copy(survey.gaps, std::back_inserter(survey.obstacles));
  refuse_obstacles(survey);
}

Model fit_model(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& options) {
  check_fit_options(options);
  check_fit_data(data);
  Model model{.kT = options.kT,
              .energy_unit = options.energy_unit,
              .time_unit = options.time_unit,
              .warnings = options.warnings};
  std::optional<Trajectories> own;
  if (options.reuse != nullptr && forces.empty()) own = in_order_of(options.reuse->space, data);
  if (data.biased()) settle_or_refuse(own.emplace(data), options, model);
  model.space = space_of_data(own ? *own : data, forces, options.free_energy);
  const auto same_range = [](const Variable& a, const Variable& b) {
    return a.periodic() || std::abs(a.lower - b.lower) + std::abs(a.upper - b.upper) <= 1e-6 * b.span();
  };
  if (!own && !std::ranges::equal(data.space, model.space, same_range)) own = data;
  if (own) own->space = model.space;
  return fit_settled(own ? *own : data, forces, options, std::move(model));
}

}  // namespace

std::string obstacle_to_fit(const Trajectories& data, const FitOptions& options) {
  try {
    check_fit_data(data);
    require_usable_frames(data);
    if (choose_statistics(data, false, options).statistics == Statistics::kVelocities) {
      static_cast<void>(FitPlan(data, options));
    } else {
      const Silence silence;
      Checkpoint none({}, 0, 0);
      Model model{.space = data.space};
      require_correlated_frames(PositionJob(data, options, none, 1).crossings, model);
    }
  } catch (const Error& problem) {
    return problem.what();
  }
  return "";
}

Model fit(const Trajectories& data, const FitOptions& options) { return fit_model(data, {}, options); }

Model fit(const Dataset& data, const FitOptions& options) {
  if (data.forces.empty()) fail("the dataset has no mean forces: no restrained run reached its centre");
  if (options.kT > 0 && std::abs(options.kT - data.kT) > 1e-4 * data.kT) {
    fail<UsageError>("the dataset was sampled at kT = {:g}, not {:g}: leave out --kT and --temperature", data.kT,
                     options.kT);
  }
  if (!options.free_energy.values.empty())
    fail<UsageError>("a dataset brings its own free energy: leave out --free-energy");
  FitOptions own = options;
  own.kT = data.kT;
  own.energy_unit = data.energy_unit;
  own.time_unit = data.time_unit;
  return fit_model(data.free_runs, data.forces, own);
}

}  // namespace sdgle
