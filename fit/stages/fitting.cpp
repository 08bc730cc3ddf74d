#include "fit/stages/fitting.hpp"

#include <algorithm>

#include "core/archive.hpp"
#include "core/progress.hpp"
#include "fit/stages/free_energy.hpp"
#include "fit/stages/reuse.hpp"
#include "fit/stages/verdict.hpp"
#include "fit/tuning.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

// Counts the releases whose stages differ, in their names or in what they hold.
constexpr std::uint32_t kMethod = 2;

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

}  // namespace

Checkpoint checkpoint_for(const Trajectories& data, std::span<const ForceSample> forces, const FitOptions& options) {
  const std::uint64_t fingerprint = options.checkpoint.empty() ? 0 : fit_fingerprint(data, forces, options);
  return {options.checkpoint, fingerprint, options.checkpoint_interval, kMethod};
}

void weigh_frames(Fitting& fit, Model (*run_stages)(Fitting)) {
  if (fit.rough) return;
  const auto rough_model = [&](const Provenance& provenance) {
    FitOptions quick = fit.options;
    quick.memory = MemoryKind::kConstant;
    quick.effort *= tuning::kQuickEffort;
    const Silence silence;
    return run_stages({fit.data, {}, quick, fit.model, Checkpoint({}, 0, 0), provenance, true});
  };
  fit.provenance = fit.forces.empty() ? provenance_of(fit.data, fit.options, fit.checkpoint, rough_model, fit.model)
                                      : Provenance{Beginning::kFirstFrame};
  if (fit.options.reuse != nullptr) return;
  fit.model.source = fit.provenance.source;
  fit.model.uncertainty = energy_uncertainty(fit.provenance);
}

void take_given_parts(Fitting& fit) {
  if (const Model* reused = fit.options.reuse; reused != nullptr) {
    require_agreement(fit.data, fit.provenance, fit.model,
                      !reused->nominal_mass && fit.model.summary.statistics == Statistics::kVelocities);
  }
  if (fit.provenance.source == FreeEnergySource::kGrid)
    fit_energy_grid(fit.data, fit.options, fit.checkpoint, fit.model);
}

PositionJob& begin_with_positions(Fitting& fit) {
  const FitOptions& options = fit.options;
  if (options.loss != LossKind::kResponse)
    fail<UsageError>("the encoder loss needs velocities, but this fit is to positions, as {}",
                     fit.model.summary.reason);
  if (options.anchors > 0 || options.steps > 0 || options.lag_range > 0 || options.refinements >= 0) {
    warn("--anchors, --steps, --lag-range and --refinements have no effect on a fit to positions");
  }
  fit.checkpoint.begin_branch("positions");
  PositionJob& job = fit.positions.emplace(fit.data, options, fit.checkpoint, 1, fit.provenance);
  require_correlated_frames(job.crossings, fit.model);
  const std::size_t cells = tuning::kSupportPerCv * fit.data.space.size();
  fit.model.support = support_of(fit.data, Anchors(fit.data, cells, job.random(PositionJob::kSupport)));
  return job;
}

FitJob& begin_with_velocities(Fitting& fit) {
  // Runs that fall from their starts are fast on the slopes, and those still on a barrier are the slow ones. That would
  // pass for a higher mass and a lower friction there.
  if (fit.provenance.relaxes() && fit.forces.empty()) fit.later = without_beginnings(fit.data);
  const Trajectories& data = fit.later ? *fit.later : fit.data;
  const FitPlan plan(data, fit.options);
  FitJob& job = fit.velocities.emplace(FitJob{data, fit.forces, fit.options, plan,
                                              Anchors(data, plan.anchors, Random(fit.options.seed, FitJob::kAnchors)),
                                              std::move(fit.checkpoint), fit.provenance});
  fit.positions.emplace(fit.data, fit.options, job.checkpoint, plan.stride, fit.provenance);
  Model& model = fit.model;
  model.lag_range = plan.spacing * static_cast<double>(plan.lags);
  model.support = support_of(data, job.anchors);
  note(fmt::format("fitting at {} anchors, with lags every {:g} up to {:g}", job.anchors.size(), plan.spacing,
                   model.lag_range));
  if (model.lag_range < plan.scales.ringing) {
    keep_warning(model, fmt::format("the velocity stays correlated for {:.3g}, but the lags fitted end at {:.3g}: use "
                                    "longer segments or a longer lag range",
                                    plan.scales.ringing, model.lag_range));
  }
  return job;
}

}  // namespace sdgle
