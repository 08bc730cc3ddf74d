#include "fit/intake.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include <fmt/ranges.h>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/linear_algebra.hpp"
#include "core/progress.hpp"
#include "fit/biases.hpp"
#include "fit/records/baseline.hpp"
#include "fit/records/record_fit.hpp"
#include "fit/statistics/anchors.hpp"
#include "fit/statistics/displacements.hpp"
#include "fit/stopped_runs.hpp"
#include "fit/tuning.hpp"
#include "fit/warnings.hpp"
#include "simulation/driving/replay.hpp"
#include "simulation/measure/density.hpp"
#include "simulation/measure/durations.hpp"
#include "simulation/measure/slices.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kVisits = 64;  // equal parts of the data
constexpr std::size_t kVisitFrames = 128;

// Round a usual frame, the least variance of the frames nearby over the greatest. Those come from different parts of
// the data, as any smooth path is a curve.
double thickness_of(const Segment& sample, const Space& space, const std::vector<double>& spreads,
                    const std::vector<std::size_t>& cvs) {
  constexpr std::size_t kTried = 21;
  const auto size = std::ssize(cvs);
  std::vector<double> ratios;
  for (std::size_t tried = 0; tried < kTried; ++tried) {
    const std::size_t centre = (2 * tried + 1) * sample.frames / (2 * kTried);
    const auto offset = [&](std::size_t frame, Eigen::Index k) {
      return space[cvs[k]].difference(sample.q(cvs[k])[frame], sample.q(cvs[k])[centre]) / spreads[cvs[k]];
    };
    std::vector<std::pair<double, std::size_t>> nearest(kVisits, {HUGE_VAL, 0});
    for (std::size_t frame = 0; frame < sample.frames; ++frame) {
      double square = 0;
      for (Eigen::Index k = 0; k < size; ++k) square += std::pow(offset(frame, k), 2);
      auto& best = nearest[frame * kVisits / sample.frames];
      best = std::min(best, {square, frame});
    }
    std::ranges::sort(nearest);
    const Eigen::MatrixXd offsets = Eigen::MatrixXd::NullaryExpr(
        8 + 2 * size, size, [&](Eigen::Index row, Eigen::Index k) { return offset(nearest[row].second, k); });
    const Eigen::RowVectorXd variances =
        principal_factor(offsets.transpose().lazyProduct(offsets)).colwise().squaredNorm();
    // Rounded values coincide, which says nothing.
    ratios.push_back(nearest[3].first > 0 ? variances[size - 1] / variances[0] : 1);
  }
  return quantile_of(ratios, 0.7);
}

void settle_or_refuse(Trajectories& data, const FitOptions& options, Model& model) {
  BiasSurvey survey = settle_biases(data, {options.kT, options.energy_unit});
  for (const std::string& remark : survey.notes) note(remark);
  for (const std::string& doubt : survey.doubts) keep_warning(model, doubt);
  if (options.reuse == nullptr && options.free_energy.values.empty())
    std::ranges::copy(survey.gaps, std::back_inserter(survey.obstacles));
  refuse_obstacles(survey);
}

}  // namespace

Intake::Intake(const Trajectories& given, std::span<const ForceSample> forces, const FitOptions& options)
    : model{.kT = options.kT,
            .energy_unit = options.energy_unit,
            .time_unit = options.time_unit,
            .warnings = options.warnings} {
  check_fit_options(options);
  check_fit_data(given);
  if (options.reuse != nullptr && forces.empty()) settled = in_order_of(options.reuse->space, given);
  if (given.biased()) settle_or_refuse(settled.emplace(given), options, model);
  for (const Segment& run : given.segments) {
    std::vector<double>& known = model.observation.forces;
    if (run.bias && run.bias->is_force && std::ranges::count(known, force_on(run)) == 0) known.push_back(force_on(run));
  }
  if (!options.instrument.empty()) {
    if (!forces.empty()) fail<UsageError>("a dataset was seen through no instrument: leave out --instrument");
    prepare_records(settled ? *settled : settled.emplace(given), model);
  }
  if (!forces.empty() && !options.stop_at.empty())
    fail<UsageError>("a dataset's runs have no stop: leave out --stop-at");
  if (std::optional<StoppedRuns> stopped =
          options.instrument.empty() ? stopped_runs(settled ? *settled : given, options.stop_at) : std::nullopt) {
    for (const std::string& doubt : stopped->doubts) keep_warning(model, doubt);
    model.stop_at = stopped->stop.name;
    stop = std::move(stopped->stop);
    settled = std::move(stopped->runs);
  }
  if (settled && settled->biased() && (stop || settled->driven())) record_felt_biases(*settled);
  if (settled && settled->driven()) {
    settled = in_pieces(*settled);
    if (!stop) settled->positions_alone = "the bias changes in time";
    for (Segment& run : settled->segments) std::ranges::fill(run.velocities, 0);
  }
  model.space = space_of_data(settled ? *settled : given, forces, options.free_energy);
  const auto same_range = [](const Variable& a, const Variable& b) {
    return a.periodic() || std::abs(a.lower - b.lower) + std::abs(a.upper - b.upper) <= 1e-6 * b.span();
  };
  if (!settled && !std::ranges::equal(given.space, model.space, same_range)) settled = given;
  if (settled) settled->space = model.space;
  const Trajectories& data = settled ? *settled : given;
  model.summary = summary_of_usable(data, !forces.empty(), options);
  if (options.reuse != nullptr) reuse_hamiltonian(*options.reuse, data, model);
  if (!options.free_energy.values.empty()) model.source = FreeEnergySource::kGrid;
}

FitSummary summary_of_usable(const Trajectories& data, bool is_dataset, const FitOptions& options) {
  FitSummary summary = choose_statistics(data, is_dataset, options);
  if (data.frames() < tuning::kLeastFrames || typical_segment_frames(data) < tuning::kLeastSegmentFrames) {
    fail("too few frames: there are {}, in segments of about {}. A fit needs at least {}, in segments of {}",
         data.frames(), typical_segment_frames(data), tuning::kLeastFrames, tuning::kLeastSegmentFrames);
  }
  require_independent(data);
  return summary;
}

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
  if (!options.instrument.empty()) {
    static_cast<void>(calibration_in(options.instrument));
    if (options.reuse != nullptr || !options.free_energy.values.empty() || !options.stop_at.empty() ||
        options.features > 0)
      fail<UsageError>(
          "--instrument fits U and a constant friction to whole records: leave out --reuse, --free-energy, --stop-at "
          "and --features");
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

void require_independent(const Trajectories& data) {
  const std::size_t m = data.space.size();
  if (m == 1) return;
  const Segment sample = sample_frames(data, kVisits * kVisitFrames);
  if (sample.frames < kVisits * 16) return;
  const std::vector<double> spreads = centring_of({data.space, data.dt, {sample}}).deviation;
  if (std::ranges::min(spreads) <= 0) return;
  const auto require = [&](const std::vector<std::size_t>& cvs) {
    if (thickness_of(sample, data.space, spreads, cvs) > tuning::kLeastThickness) return;
    std::vector<std::string> names(cvs.size());
    std::ranges::transform(cvs, names.begin(), [&](std::size_t cv) { return data.space[cv].name; });
    fail(
        "the CVs {} are not independent: one follows from the rest, so the mass is singular and a model would leave "
        "the data. Leave one out; for a cosine and a sine, give the angle itself with --period 2pi",
        fmt::join(names, ", "));
  };
  std::vector<std::size_t> all(m);
  for (std::size_t cv = 0; cv < m; ++cv) {
    all[cv] = cv;
    for (std::size_t other = 0; other < cv; ++other) require({other, cv});
  }
  if (m > 2) require(all);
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
  const std::string why_none = data.why_no_velocities();
  if (options.statistics == Statistics::kVelocities && !why_none.empty()) {
    fail<UsageError>("there are no velocities to fit, as {}: leave out --statistics velocities", why_none);
  }
  if (options.statistics != Statistics::kAuto) return chosen(options.statistics, "that was asked for");
  if (!why_none.empty()) return chosen(Statistics::kPositions, why_none);
  if (velocity_persistence(data) < kLeastPersistence) {
    return chosen(Statistics::kPositions, "the frames are too coarse for velocities");
  }
  return chosen(Statistics::kVelocities, "the frames resolve them");
}

}  // namespace sdgle
