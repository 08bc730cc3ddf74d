#include "fit/records/record_fit.hpp"

#include <algorithm>
#include <cmath>

#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "core/progress.hpp"
#include "core/text.hpp"
#include "fit/records/baseline.hpp"
#include "fit/records/record_likelihood.hpp"
#include "fit/stages/given_free_energy.hpp"
#include "fit/statistics/displacements.hpp"
#include "fit/statistics/views.hpp"
#include "fit/tuning.hpp"
#include "fit/warnings.hpp"
#include "models/mass.hpp"
#include "simulation/measure/kinetics.hpp"

namespace sdgle {
namespace {

using Parameter = RecordLikelihood::Parameter;

// The mean time, in frames, that a diffusion takes over the highest barrier, between the points halfway down to the
// wells on either side. Also gives the cells of the deepest well and of that barrier.
double transit_frames(const HiddenDiffusion& found, Eigen::Index& well, Eigen::Index& top) {
  const Eigen::ArrayXd& u = found.energies;
  u.minCoeff(&well);
  Eigen::Index other = top = well;
  for (Eigen::Index cell = 0; cell < u.size(); ++cell) {
    Eigen::Index highest = 0;
    u.segment(std::min(cell, well), std::abs(cell - well) + 1).maxCoeff(&highest);
    highest += std::min(cell, well);
    if (u[cell] < u[well] + tuning::kAboveAll + 1 && u[highest] - u[cell] > u[top] - u[other])
      std::tie(top, other) = std::pair(highest, cell);
  }
  if (other == well) return HUGE_VAL;
  const Eigen::Index first = (2 * std::min(well, other) + top) / 3;
  const Eigen::ArrayXd heights = u.segment(first, (2 * std::max(well, other) + top) / 3 - first + 1).exp();
  double time = 0;
  double committor = 0;
  for (const double height : heights) {
    committor += height / heights.sum();
    time += committor * (1 - committor) / height;
  }
  return time * heights.sum() / found.diffusion;
}

double slowest_frames_of(const HiddenDiffusion& found) {
  const Eigen::VectorXd roots = ((found.energies.minCoeff() - found.energies).max(-30) / 2).exp();
  const Eigen::MatrixXd moves = roots.cwiseInverse().asDiagonal() * found.propagator() * roots.asDiagonal();
  // Each pair is taken downhill, where its number is not lost in rounding.
  const Eigen::MatrixXd symmetric = Eigen::MatrixXd::NullaryExpr(
      moves.rows(), moves.cols(),
      [&](Eigen::Index a, Eigen::Index b) { return roots[a] > roots[b] ? moves(a, b) : moves(b, a); });
  return -1 / std::log(std::min(principal_factor(symmetric).col(1).squaredNorm(), 1 - 1e-15));
}

// A molecule has more coordinates than the one, and may visit the other level briefly without changing its state. The
// likelihood counts those visits as transitions. So where the record clearly relaxes more slowly, the top of the
// highest barrier is raised until the model does too.
void match_slowest_time(const Trajectories& records, const RecordLikelihood& likelihood, Eigen::VectorXd& x) {
  constexpr std::size_t kMostFrames = 2'000'000;
  Eigen::Index well = 0;
  Eigen::Index top = 0;
  if (records.biased() || !std::isfinite(transit_frames(likelihood.model_at(x, 0), well, top))) return;
  const Trajectories part = slice(records, 0, std::min(records.frames(), kMostFrames));
  PositionViews views(part);
  const Crossings& crossings = views.at(1).crossings;
  const auto lack = [&] { return std::log(crossings.slowest_frames / slowest_frames_of(likelihood.model_at(x, 0))); };
  if (crossings.slowest_seen < 1 || !(lack() > std::max(tuning::kCloseRate, 2 / std::sqrt(crossings.slowest_seen))))
    return;
  note(
      fmt::format("the record relaxes {:.2g} times more slowly than its steps explain, as when the molecule visits a "
                  "level without settling there, so the barrier is raised to match",
                  std::exp(lack())));
  x[likelihood.place(Parameter::kSpikePlace)] = static_cast<double>(top);
  for (int round = 0; round < 6; ++round) x[likelihood.place(Parameter::kSpike)] += lack();
}

// First in a sample of the frames, where the probe's own motion is kept only if it gains clearly, and then in all.
// Returns the parameters, and then changes of them that scatter as their error does.
std::vector<double> most_likely(const FitContext& fit, const RecordLikelihood& likelihood) {
  const auto frames = static_cast<double>(fit.data.frames());
  const auto from = [&](const Eigen::VectorXd& start, double most_frames, int steps, double enough) {
    return find_mode(likelihood.posterior(start, most_frames), start, steps, enough);
  };
  const double few = tuning::kRecordFrames * fit.options.effort;
  Mode mode = from(likelihood.start(false), few, 20, 2);
  // A response far quicker than a frame has no slope, and would never come back.
  if (Eigen::VectorXd slower = mode.x;
      !calibration_in(fit.options.instrument) && slower[likelihood.place(Parameter::kTime)] < 0) {
    slower[likelihood.place(Parameter::kTime)] = 1;
    if (const Mode other = from(slower, few, 12, 2); other.value < mode.value) mode = other;
  }
  if (const Mode other = from(likelihood.start(true), few, 12, 3); other.value < mode.value - tuning::kJitterGain) {
    // It may only have come further.
    Eigen::VectorXd without = other.x;
    without[likelihood.place(Parameter::kJitter)] = mode.x[likelihood.place(Parameter::kJitter)];
    mode = from(without, few, 4, 3);
    if (other.value < mode.value - tuning::kJitterGain) mode = other;
  }
  mode = from(mode.x, 8 * few, 12, 1);
  if (frames > 8 * few) mode = from(mode.x, frames, frames > 40 * few ? 1 : 4, 1);
  match_slowest_time(fit.data, likelihood, mode.x);
  const Eigen::MatrixXd draws = mode.draws(tuning::kRecordDraws, fit.random(FitContext::kUncertainty));
  std::vector<double> found(mode.x.begin(), mode.x.end());
  found.insert(found.end(), draws.data(), draws.data() + draws.size());
  return found;
}

// The mass is so small that Kramers' factor is within a few per cent of 1 on the sharpest barrier that is crossed.
void give_diffusion(const HiddenDiffusion& found, double cell, double dt, Model& model) {
  const Eigen::Index inner = found.energies.size() - 2;
  const Eigen::ArrayXd u = found.energies - found.energies.minCoeff();
  const Eigen::ArrayXd bends = (u.head(inner) - 2 * u.segment(1, inner) + u.tail(inner)).abs();
  const double curvature = (u.segment(1, inner) < tuning::kOftenVisited).select(bends, 0).maxCoeff();
  const double inertia = std::min(0.25, tuning::kRecordInertia / (found.diffusion * curvature));  // m / γ, in frames
  const double friction = model.kT * dt / (found.diffusion * cell * cell);
  const double square_speed = found.diffusion / inertia;  // cells per frame
  model.mass =
      constant_mass(model.space, model.kT, Eigen::MatrixXd::Constant(1, 1, square_speed * std::pow(cell / dt, 2)));
  model.nominal_mass = true;
  const double rate = 1 / (tuning::kInstantTime * dt);
  model.exponentials = {{std::sqrt(friction * rate)}, {rate}};
  model.time_step =
      dt / std::ceil(std::sqrt(square_speed) * std::max(std::sqrt(curvature) / (1.5 * tuning::kStepPhase),
                                                        cell / model.space[0].span() / tuning::kStepDistance));
}

// Beyond the cells U goes on rising, out to the noisiest frame.
SampledPotential energies_over(const Variable& variable, const RecordLikelihood& likelihood, const Eigen::VectorXd& x) {
  constexpr int kPoints = 512;
  SampledPotential grid;
  const std::vector<double>& centres = likelihood.centres();
  std::vector<double> inside;
  for (int point = 0; point < kPoints; ++point) {
    grid.points.push_back(variable.lower + variable.span() * point / (kPoints - 1));
    inside.push_back(std::clamp(grid.points.back(), centres.front(), centres.back()));
  }
  const Eigen::ArrayXd energies = likelihood.energies_at(x, inside);
  grid.values.assign(energies.begin(), energies.end());
  const double lowest = std::ranges::min(grid.values);
  for (int point = 0; point < kPoints; ++point) {
    const double height =
        grid.values[point] - lowest + std::pow((grid.points[point] - inside[point]) / likelihood.cell(), 2) / 2;
    grid.values[point] = height < tuning::kOftenVisited
                             ? height
                             : tuning::kOftenVisited + 5 * std::log1p((height - tuning::kOftenVisited) / 5);
  }
  return grid;
}

void give_uncertainty(const RecordLikelihood& likelihood, const Eigen::VectorXd& x, const Eigen::MatrixXd& draws,
                      Model& model) {
  model.uncertainty = {.points = likelihood.centres(), .friction = tuning::kShapeErrorOfPositions, .joint = true};
  for (Eigen::Index draw = 0; draw < draws.cols(); ++draw) {
    const Eigen::ArrayXd change = likelihood.energies_at(x + draws.col(draw), likelihood.centres()) -
                                  likelihood.energies_at(x, likelihood.centres());
    model.uncertainty.energies.emplace_back(change.begin(), change.end());
    model.uncertainty.frictions.emplace_back(likelihood.centres().size(),
                                             -draws(likelihood.place(Parameter::kDiffusion), draw));
  }
  const auto width = [&](Parameter parameter) {
    const double error = std::sqrt(draws.row(likelihood.place(parameter)).array().square().mean());
    return error < 1e-3 * tuning::kInstrumentError
               ? 0
               : student_95(draws.cols()) * std::hypot(error, tuning::kInstrumentError);
  };
  const Instrument& found = model.observation.instrument;
  model.observation.errors = {found.noise * width(Parameter::kNoise), found.time * width(Parameter::kTime),
                              found.jitter * width(Parameter::kJitter)};
}

void name_limits(const HiddenDiffusion& found, double dt, Model& model) {
  Eigen::Index well = 0;
  Eigen::Index top = 0;
  const double transit = transit_frames(found, well, top);
  double squares = 0;
  for (const std::vector<double>& change : model.uncertainty.energies)
    squares += std::pow(change[top] - change[well], 2);
  const double width = student_95(tuning::kRecordDraws) * std::sqrt(squares / tuning::kRecordDraws);
  model.observation.bounds_alone =
      found.instrument.time > transit || (std::isfinite(transit) && width > tuning::kUnknownBarrier);
  if (!model.observation.bounds_alone) return;
  keep_warning(model, fmt::format("the instrument, whose response takes {:.3g}, hides the transits, so the barrier's "
                                  "height and the friction are "
                                  "known only together. The rate holds; the barrier is a lower bound, of {:.2g} kT, "
                                  "and the friction an upper bound",
                                  found.instrument.time * dt,
                                  std::max(0.0, found.energies[top] - found.energies[well] - width)));
}

}  // namespace

std::optional<Instrument> calibration_in(const std::string& text) {
  if (lower_case(trimmed(text)) == "auto") return std::nullopt;
  const std::size_t comma = text.find(',');
  const std::optional<double> noise = parse_with_pi(trimmed(std::string_view(text).substr(0, comma)));
  const std::optional<double> time =
      comma == std::string::npos ? std::nullopt : parse_with_pi(trimmed(std::string_view(text).substr(comma + 1)));
  if (!noise || !time || *noise < 0 || *time < 0)
    fail<UsageError>("--instrument {}: give auto, or NOISE,TIME in the units of the record, each at least 0", text);
  return Instrument{*noise, *time};
}

void prepare_records(Trajectories& data, Model& model) {
  if (data.space.size() != 1 || data.space[0].periodic())
    fail<UsageError>("--instrument takes a record of one CV that is not periodic: choose it with --columns");
  if (std::ranges::any_of(data.segments, [](const Segment& run) { return run.bias && !run.bias->is_force; }))
    fail<UsageError>(
        "--instrument takes records at constant forces: fit ramps and other biases without it, from frames that are "
        "further apart than the instrument's response");
  data.positions_alone = "an instrument's record does not show the velocities";
  for (Segment& run : data.segments) std::ranges::fill(run.velocities, 0);
  model.observation.drift = remove_baseline(data);
}

void remove_compliance(Trajectories& data, double compliance) {
  for (Segment& run : data.segments)
    Eigen::ArrayXf::Map(run.positions.data(), run.frames) -= static_cast<float>(compliance * force_on(run));
}

bool fit_record(const FitContext& fit, Model& model) {
  const double dt = fit.data.dt;
  const RecordLikelihood likelihood(fit.data, model.kT, calibration_in(fit.options.instrument));
  const std::vector<double> stored =
      fit.checkpoint.remember("the likelihood of the record", [&] { return most_likely(fit, likelihood); });
  constexpr Eigen::Index kColumns = 1 + tuning::kRecordDraws;
  const auto solution = Eigen::MatrixXd::Map(stored.data(), std::ssize(stored) / kColumns, kColumns);
  const HiddenDiffusion found = likelihood.model_at(solution.col(0), 0);
  const double cell = likelihood.cell();
  const Instrument& own = found.instrument;
  // A little noise and a quick response nearly cancel, so each counts as the least that its error allows.
  const auto least = [&](Parameter parameter) {
    const auto row = solution.row(likelihood.place(parameter));
    return std::exp(row[0] - 2 * row.tail(kColumns - 1).norm() / std::sqrt(kColumns - 1));
  };
  const double variance = std::pow(std::hypot(least(Parameter::kNoise), least(Parameter::kJitter)) * cell, 2);
  if (least(Parameter::kTime) < tuning::kNoResponse &&
      variance < tuning::kNoNoise * measure_displacements(fit.data).square(0, 0)) {
    note("the instrument is next to nothing, so the frames are fitted as they are");
    return false;
  }
  model.observation.instrument =
      calibration_in(fit.options.instrument).value_or(Instrument{own.noise * cell, own.time * dt});
  model.observation.instrument.jitter = own.jitter > 1e-2 ? own.jitter * cell : 0;
  model.observation.compliance = likelihood.compliance_at(solution.col(0));
  model.source = FreeEnergySource::kRecord;
  model.free_energy = network_through(model.space, energies_over(model.space[0], likelihood, solution.col(0)),
                                      fit.options, fit.checkpoint);
  give_diffusion(found, cell, dt, model);
  give_uncertainty(likelihood, solution.col(0), solution.rightCols(kColumns - 1), model);
  if (!fit.data.biased()) model.uncertainty.counted_time = dt * static_cast<double>(fit.data.frames());
  name_limits(found, dt, model);
  return true;
}

Trajectories inferred_paths(const Model& model, const Trajectories& records) {
  const std::vector<double>& centres = model.uncertainty.points;
  const double cell = centres[1] - centres[0];
  const Dynamics dynamics = model.dynamics();
  const Instrument& instrument = model.observation.instrument;
  const std::vector<double> energies = values_of(dynamics.free_energy, 1, centres);
  Trajectories paths = records;
  for (Segment& run : paths.segments) {
    const HiddenDiffusion hidden{
        (Eigen::ArrayXd::Map(energies.data(), std::ssize(energies)) -
         force_on(run) * Eigen::ArrayXd::Map(centres.data(), std::ssize(centres))) /
            model.kT,
        model.kT * records.dt / (properties_at(dynamics, {centres.data(), 1}).friction[0] * cell * cell),
        {instrument.noise / cell, instrument.time / records.dt, instrument.jitter / cell}};
    constexpr std::size_t kLongest = 1 << 18;  // whose chances are held at once
    for (std::size_t first = 0; first < run.frames; first += kLongest) {
      const std::span<float> part = run.q(0).subspan(first, std::min(kLongest, run.frames - first));
      for (float& value : part) value = static_cast<float>((value - centres[0]) / cell);
      std::ranges::transform(inferred_path(hidden, part), part.begin(),
                             [&](double place) { return static_cast<float>(centres[0] + cell * place); });
    }
  }
  return paths;
}

}  // namespace sdgle
