#include "analysis/validate.hpp"

#include <algorithm>
#include <cmath>

#include "analysis/report/text.hpp"
#include "analysis/validation/doubts.hpp"
#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/progress.hpp"
#include "fit/judge.hpp"
#include "fit/statistics/views.hpp"
#include "fit/stopped_runs.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kLeastReferenceFrames = 200;
constexpr std::size_t kLeastSegmentFrames = 16;
constexpr double kMostSimulatedBytes = 4e9;
constexpr double kMostUnsupported = 0.005;

void check_candidates(std::span<const Candidate> models, const Trajectories& reference) {
  if (models.empty()) fail<UsageError>("validation needs at least one model");
  for (const Candidate& model : models) {
    require_same_system(model.dynamics.space, reference, fmt::format("the model {}", model.name), "the reference");
    if (std::ranges::count(models, model.name, &Candidate::name) > 1)
      fail<UsageError>("two models are named {}", model.name);
    if (std::abs(model.dynamics.kT / models[0].dynamics.kT - 1) > 1e-3) {
      fail("{} is at kT = {} but {} at kT = {}: validate each against MD at its own temperature", models[0].name,
           models[0].dynamics.kT, model.name, model.dynamics.kT);
    }
  }
}

// Frames closer than a model's time step would only make its simulation slower, and a model with a nominal mass
// says nothing of frames closer than its data's.
std::size_t reference_stride(std::span<const Candidate> models, const Trajectories& reference) {
  double step = models[0].dynamics.time_step;
  for (const Candidate& model : models) step = std::min(step, model.dynamics.time_step);
  for (const Candidate& model : models) step = std::max(step, model.frame_interval);
  const double stride = std::max(1.0, std::floor(step / reference.dt * (1 + 1e-6)));
  const double frames = static_cast<double>(reference.frames()) / stride;
  const double length = static_cast<double>(typical_segment_frames(reference)) / stride;
  if (frames < kLeastReferenceFrames || length < kLeastSegmentFrames) {
    fail(
        "the reference is too short: at one frame every {:.4g} it has {:.0f} frames in segments of {:.0f}, and needs "
        "at least {} in segments of {}. Give a longer one, or check --dt",
        stride * reference.dt, frames, length, kLeastReferenceFrames, kLeastSegmentFrames);
  }
  return static_cast<std::size_t>(stride);
}

// Four times the reference adds an eighth to its noise. The bounds keep the cost near a minute of one core.
std::size_t frames_to_simulate(std::span<const Candidate> models, const Trajectories& reference, double time) {
  const auto m = static_cast<double>(reference.space.size());
  if (time > 0) {
    const double most = kMostSimulatedBytes / (2 * m * sizeof(float)) * reference.dt;
    if (time > most) fail<UsageError>("--time {} would take over 4 GB of memory: give at most {:.3g}", time, most);
    return static_cast<std::size_t>(time / reference.dt);
  }
  const double steps_a_frame = std::ceil(reference.dt / models[0].dynamics.time_step * (1 - 1e-6));
  const double most = 4e7 / (m * m * std::max(1.0, steps_a_frame / 4));
  return static_cast<std::size_t>(std::clamp(4 * static_cast<double>(reference.frames()), most / 20, most));
}

// Replicas are as long as MD's segments where those are short, so that both lose the same events at their ends. Runs
// that relax use every start equally often.
Trajectories simulate_beside(const Candidate& model, const Protocol& protocol, const MeasurePlan& plan,
                             std::size_t frames, std::uint64_t seed) {
  const Trajectories& reference = protocol.runs;
  const std::size_t window =
      std::max({plan.velocity_window.lags * plan.velocity_window.stride,
                plan.position_window.lags * plan.position_window.stride, plan.longest_chain_lag});
  const std::size_t length =
      protocol.length(std::min(typical_segment_frames(reference), std::max(frames / 64, 4 * window)), reference.dt);
  const std::size_t replicas = protocol.relaxes()
                                   ? std::max<std::size_t>(frames / reference.frames(), 1) * reference.segments.size()
                                   : std::clamp<std::size_t>((frames / length + 8) / 16 * 16, 16, limits::kReplicas);
  note(fmt::format("simulating {}: {} replicas of {} frames", printable(model.name), replicas, length));
  return run_under(protocol, model.dynamics, {.replicas = replicas, .every = reference.dt, .seed = seed}, length);
}

// Runs that relax may be ordered by their starts, so they are dealt out in turn. Other data is cut in the middle, which
// shows a drift.
std::array<Measurements, 2> measure_halves(const Protocol& protocol, const MeasurePlan& plan, double kT) {
  const Trajectories& md = protocol.runs;
  const auto half = [&](std::size_t i) {
    return protocol.relaxes() ? gathered(md, like_blocks(md, 2)[i])
                              : slice(md, md.frames() * i / 2, md.frames() * (i + 1) / 2);
  };
  return {measure(half(0), plan, kT), measure(half(1), plan, kT)};
}

void add_model_warnings(const Assessment& model, const Measurements& reference, std::vector<std::string>& warnings) {
  const std::string& name = model.candidate.name;
  for (const std::string& doubt : model.candidate.warnings)
    warnings.push_back(fmt::format("When {} was fitted: {}", name, doubt));
  if (model.unsupported > kMostUnsupported) {
    warnings.push_back(fmt::format(
        "{} spends {} % of its time where there was no data, so its free energy and friction there are guesses. Fit "
        "it to data that covers more of the CVs' range.",
        name, rounded(100 * model.unsupported)));
  }
  if (reference.dt < 0.99 * model.candidate.frame_interval) {
    warnings.push_back(fmt::format("{} is compared at frames {} apart, closer than the {} that it was fitted to.", name,
                                   rounded(reference.dt), rounded(model.candidate.frame_interval)));
  }
  for (std::size_t cv = 0; cv < reference.velocity.variables; ++cv) {
    const double ratio = reference.velocity.entry(cv, cv)[0] / model.measurements.velocity.entry(cv, cv)[0];
    if (ratio > 2.0 / 3 && ratio < 1.5) continue;
    warnings.push_back(
        fmt::format("The mean square velocity of '{}' is {} times as large in the reference as in {}. Check --dt, the "
                    "units and the temperature, and that the frames are not too coarse for velocities.",
                    model.candidate.dynamics.space[cv].name, rounded(ratio), name));
  }
}

void add_sampling_warnings(const Validation& validation, const std::array<Measurements, 2>& halves,
                           std::vector<std::string>& warnings) {
  const MeasurePlan& plan = validation.plan;
  std::string sparse;
  for (std::size_t c = 0; c < plan.conditions.size(); ++c) {
    if (!is_well_sampled(halves, c))
      sparse += fmt::format("{}{}", sparse.empty() ? "" : "; ", point_text(plan.conditions[c].centre));
  }
  if (!sparse.empty()) {
    warnings.push_back(
        fmt::format("One half of the reference has too few frames near {}, so the conditional correlations there are "
                    "left out of the errors.",
                    sparse));
  }
  for (std::size_t i = 0; i < plan.states.size(); ++i) {
    if (validation.reference.kinetics.states[i].inside > 0) continue;
    warnings.push_back(
        fmt::format("The reference never enters the state '{}': check its centre and radius.", plan.states[i].name));
  }
  if (plan.dwell && validation.reference.dwell_times.empty()) {
    warnings.push_back(fmt::format("The reference has no complete excursion above {}, so dwell times are not compared.",
                                   rounded(plan.dwell->level)));
  }
}

}  // namespace

Candidate candidate_of(std::string name, const Model& model) {
  return {std::move(name),
          model.dynamics(),
          fmt::format("{} memory, {} features{}", model.state_dependent() ? "state-dependent" : "constant",
                      model.features(), model.nominal_mass ? ", nominal mass" : ""),
          model.time_unit,
          model.support,
          model.warnings,
          model.nominal_mass ? model.resolution() : 0,
          model.uncertainty,
          model.source};
}

Validation validate(std::span<const Candidate> models, const Trajectories& given, const ValidateOptions& options) {
  check_candidates(models, given);
  const std::optional<StoppedRuns> stopped = stopped_runs(given, options.stop_at);
  const Trajectories& reference = stopped ? stopped->runs : given;
  const State* stop = stopped ? &stopped->stop : nullptr;
  if (reference.biased()) fail<UsageError>("a biased reference is compared by validate_under_biases()");
  const std::size_t stride = reference_stride(models, reference);
  const Trajectories thinned = stride > 1 ? slice(reference, 0, reference.frames(), stride) : Trajectories();
  const Trajectories& md = stride > 1 ? thinned : reference;
  const std::size_t frames = frames_to_simulate(models, md, options.time);
  const double kT = models[0].dynamics.kT;

  PlanChoices choices = options.choices;
  choices.velocities = choices.velocities && !stopped;
  for (const Candidate& model : models) choices.velocities = choices.velocities && model.frame_interval == 0;
  Validation validation{.plan = plan_measurements(md, choices), .warnings = options.warnings};
  for (std::size_t cv = 0; cv < md.space.size(); ++cv) {
    // An array has no names of its own.
    Variable& shown = validation.plan.centring.space[cv];
    if (shown.name == fmt::format("col{}", cv)) shown.name = models[0].dynamics.space[cv].name;
  }
  const MeasurePlan& plan = validation.plan;
  validation.reference = measure(md, plan, kT);
  const auto protocol_for = [&](const Candidate& model) -> Protocol {
    if (options.same_starts || stopped) return {md, Beginning::kFirstFrame, stop};
    const Statistics statistics = model.frame_interval > 0 ? Statistics::kPositions : Statistics::kVelocities;
    return {md, beginning_of(reference, statistics, model.source)};
  };
  const Protocol of_reference = protocol_for(models[0]);
  if (of_reference.relaxes() && !options.same_starts) {
    validation.warnings.emplace_back(
        "The reference's runs are not in equilibrium. The models run from the same starts, so the densities and rates "
        "shown are those of such runs.");
  }
  const std::array<Measurements, 2> halves = measure_halves(of_reference, plan, kT);
  for (std::string& warning : rare_basin_warnings(md, plan)) validation.warnings.push_back(std::move(warning));
  add_sampling_warnings(validation, halves, validation.warnings);

  if (stopped) std::ranges::copy(stopped->doubts, std::back_inserter(validation.warnings));
  PositionViews views(reference);
  for (std::size_t i = 0; i < models.size(); ++i) {
    const Protocol protocol = protocol_for(models[i]);
    const Trajectories simulated = simulate_beside(models[i], protocol, plan, frames, options.seed);
    if (options.on_simulated) options.on_simulated(i, simulated);
    Assessment assessment{models[i], measure(simulated, plan, kT), {}, unsupported_share(simulated, models[i].support)};
    assessment.discrepancies = compare_with_md(assessment.measurements, validation.reference, halves, plan);
    const double resolution = models[i].frame_interval > 0 ? models[i].frame_interval : models[i].dynamics.time_step;
    assessment.judgement = judge({reference, protocol.beginning, stop},
                                 views.at(judged_stride(reference, resolution)).crossings, models[i].dynamics);
    add_model_warnings(assessment, validation.reference, validation.warnings);
    validation.models.push_back(std::move(assessment));
  }
  return validation;
}

}  // namespace sdgle
