#include "fit/parameters/ladder.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "core/hamiltonian.hpp"
#include "core/limits.hpp"
#include "core/linear_algebra.hpp"
#include "fit/statistics/fluctuations.hpp"
#include "fit/tuning.hpp"
#include "models/combined_outputs.hpp"
#include "models/exponentials.hpp"
#include "models/mass.hpp"
#include "simulation/measure/density.hpp"
#include "simulation/measure/windows.hpp"

namespace sdgle {
namespace {

using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

// With more CVs than the integrator tabulates, runs are too dear to find how they mix.
constexpr Index kMostMixedVariables = limits::kTabulatedVariables;

MatrixXd mean_square_force(const Trajectories& data, const Model& model) {
  std::vector<double> points;
  const MatrixXd gradients = sampled_gradients(data, model, points);
  MatrixXd squares = gradients.transpose().lazyProduct(gradients) / gradients.rows();
  // What changes in time is taken to add to that, though it may cancel U.
  for (const Segment& run : data.segments) {
    if (!run.bias || !run.bias->driving) continue;
    const MatrixXd felt = Eigen::MatrixXf::Map(run.felt.data(), run.frames, gradients.cols()).cast<double>() / model.kT;
    squares += felt.transpose().lazyProduct(felt) / data.frames();
  }
  return squares;
}

// How far each CV goes within a run: under springs, in a usual window.
std::vector<double> spread_of(const Trajectories& data) {
  if (!mostly_restrained(data)) return centring_of(data).deviation;
  const std::vector<Window> windows = windows_of(data);
  std::vector<double> spread(data.space.size());
  for (std::size_t cv = 0; cv < spread.size(); ++cv) {
    for (const Window& window : windows) spread[cv] += window.deviation(cv) / static_cast<double>(windows.size());
  }
  return spread;
}

// As many as span the times, while (p, χ) still fits one vector of the integrator.
Index rungs_up_to(double slowest, Index m) {
  const auto spanning = static_cast<Index>(1 + std::ceil(std::log(slowest) / std::log(tuning::kLadderRatio)));
  return std::min(spanning, std::clamp<Index>(kPointsAtOnce / m - 2, 2, tuning::kMostRungs));
}

// The frames in which the steps cover a tenth of each range. In driven runs, all that is slower is ruled by U and the
// bias, and memory on that scale would stand in for an error of U.
double local_frames(const Space& space, const Displacements& moves) {
  double frames = 2;
  for (Index cv = 0; cv < std::ssize(space); ++cv)
    frames = std::max(frames, std::pow(space[cv].span() / 10, 2) / moves.square(cv, cv));
  return frames;
}

}  // namespace

Model with_starting_ladder(const FitContext& fit, const PositionView& view, Model model) {
  const auto m = std::ssize(model.space);
  const double frame = view.crossings.interval;
  const VectorXd scales = view.moves.speeds() / view.moves.square.diagonal().array().sqrt() / fit.data.dt;
  model.mass = constant_mass(model.space, model.kT, scales.asDiagonal() * view.moves.square * scales.asDiagonal());
  model.nominal_mass = true;
  model.memory = {};
  model.exponentials = {};
  const auto add_rung = [&](const MatrixXd& couplings, double frames) {
    model.exponentials.couplings.insert(model.exponentials.couplings.end(), couplings.data(), couplings.data() + m * m);
    model.exponentials.rates.insert(model.exponentials.rates.end(), m, 1 / (frames * frame));
  };
  // The friction of a diffusion that makes these steps; less where the frames are smooth or nearly independent.
  const Eigen::ArrayXd growth = view.moves.growth.max(1.1).min(3.9);
  const VectorXd lighter = ((growth - 1) * (4 - growth) / 2).min(1).sqrt();
  const MatrixXd friction =
      2 * model.kT * fit.data.dt * lighter.asDiagonal() * inverse_of(view.moves.square) * lighter.asDiagonal();
  add_rung(cholesky_factor(friction, "the friction") / std::sqrt(tuning::kInstantTime * frame), tuning::kInstantTime);

  const std::vector<double> spread = spread_of(fit.data);
  const double slowest = std::clamp(
      fit.data.driven() ? local_frames(model.space, view.moves) : tuning::kSlowestShare * view.crossings.slowest_frames,
      2.0, 4.0 * static_cast<double>(view.crossings.longest_lag));
  const Index rungs = fit.options.features > 0 ? static_cast<Index>(fit.options.features) - 1 : rungs_up_to(slowest, m);
  for (Index rung = 0; rung < rungs; ++rung) {
    // ⟨Δq²⟩ / 2 at the rung's time lies between the variance and that of a step, for which half the speed stands:
    // where the frames leap, a stiff spring would bar the way.
    const double slowness = rungs == 1 ? 0.5 : static_cast<double>(rung) / static_cast<double>(rungs - 1);
    const Eigen::ArrayXd reach = ((view.moves.speeds() / 2).square() / 2).pow(1 - slowness) *
                                 Eigen::ArrayXd::Map(spread.data(), m).pow(2 * slowness);
    add_rung(VectorXd((tuning::kStartingSpring * model.kT / reach).sqrt()).asDiagonal(), std::pow(slowest, slowness));
  }
  return model;
}

LadderFamily::LadderFamily(const Trajectories& data, double interval, Model start)
    : start_(std::move(start)),
      interval_(interval),
      m_(std::ssize(start_.space)),
      entries_(static_cast<Index>(start_.exponentials.size())),
      square_force_(mean_square_force(data, start_)) {
  add_parameters(m_, tuning::kSpeedPrior);
  add_parameters(m_, tuning::kStrengthPrior);
  add_parameters(entries_ - m_, tuning::kStrengthPrior, tuning::kUnneededSpring);
  add_parameters(entries_ / m_ - 1, tuning::kRatePrior);
  if (m_ <= kMostMixedVariables) add_parameters(m_ * (m_ - 1), tuning::kMixingPrior);
  constants_ = size();
}

void LadderFamily::add_parameters(Index count, double width, double centre) {
  centres.conservativeResize(centres.size() + count);
  centres.tail(count).setConstant(centre);
  widths.conservativeResize(centres.size());
  widths.tail(count).setConstant(width);
}

void LadderFamily::add_shapes(Shapes shapes) {
  const VectorXd& step_sizes = shapes.step_sizes;
  profiles_.resize(step_sizes.size(), step_sizes.size() + 1);
  profiles_ << MatrixXd::Identity(step_sizes.size(), step_sizes.size()), step_sizes * tuning::kStepProfile;
  shapes_ = std::move(shapes);
  const Index rungs = entries_ / m_ - 1;
  // `amount` is of an entry's rung, from −1 for the fastest spring to 1 for the slowest, and of its CV.
  const auto add = [&](Index first, Index count, Index offset, const auto& amount) {
    if (count == 0 || size() + this->shapes() > static_cast<Index>(tuning::kMostParameters)) return;
    patterns_.conservativeResize(2 * entries_, patterns() + 1);
    patterns_.rightCols(1).setZero();
    for (Index e = 0; e < count; ++e) {
      const Index rung = e / m_;
      const double slowness = rungs > 1 ? 2 * static_cast<double>(rung) / static_cast<double>(rungs - 1) - 1 : 0;
      // A strength is the square of a coupling.
      patterns_(offset + first + e, patterns() - 1) = (offset == 0 ? 0.5 : 1) * amount(slowness, e % m_);
    }
    add_parameters(this->shapes(), tuning::kShapePrior);
  };
  const auto even = [](double, Index) { return 1.0; };
  const auto tilted = [](double slowness, Index) { return slowness; };
  add(0, m_, 0, even);
  add(m_, entries_ - m_, 0, even);
  add(m_, entries_ - m_, entries_, even);
  if (rungs > 1) add(m_, entries_ - m_, 0, tilted);
  for (Index other = 1; other < m_; ++other) {
    const auto contrast = [&](double, Index cv) { return cv == 0 ? -0.5 : cv == other ? 0.5 : 0; };
    add(0, m_, 0, contrast);
    add(m_, entries_ - m_, 0, contrast);
  }
  if (rungs > 1) add(m_, entries_ - m_, entries_, tilted);
  const auto bent = [](double slowness, Index) { return 2 * slowness * slowness - 1; };
  if (rungs > 2) add(m_, entries_ - m_, 0, bent);
  if (rungs > 2) add(m_, entries_ - m_, entries_, bent);
}

Model LadderFamily::with_constants(const VectorXd& amounts) const {
  Model model = start_;
  const double* next = amounts.data();
  for (Index cv = 0; cv < m_; ++cv) VectorXd::Map(&model.mass.mean_factor[cv * m_], m_) *= std::exp(-*next++ / 2);
  auto couplings = MatrixXd::Map(model.exponentials.couplings.data(), m_, entries_);
  const VectorXd strengths = (VectorXd::Map(next, entries_) / 2).array().exp();
  next += entries_;
  for (Index rung = 1; rung < entries_ / m_; ++rung)
    VectorXd::Map(&model.exponentials.rates[rung * m_], m_) *= std::exp(*next++);
  for (Index to = 0; to < m_ && m_ <= kMostMixedVariables; ++to) {
    for (Index from = to + 1; from < m_; ++from, next += 2) {
      for (Index rung = 0; rung < entries_ / m_; ++rung) {
        couplings.col(rung * m_ + to) += next[rung == 0 ? 0 : 1] * couplings.col(rung * m_ + from);
      }
    }
  }
  couplings *= strengths.asDiagonal();
  choose_time_step(model);
  return model;
}

// The bath's step is stable at any length, so what limits the step is the leapfrog: the mean frequency in U, from
// ⟨∇Uᵀ M⁻¹ ∇U⟩ = kT ⟨tr M⁻¹ ∇²U⟩, and the distance that one step covers.
void LadderFamily::choose_time_step(Model& model) const {
  const MatrixXd factor = matrix_at(model.mass.mean_factor.data(), m_, m_);
  const MatrixXd square_step = model.kT * interval_ * interval_ * inverse_of(factor.lazyProduct(factor.transpose()));
  // Among many CVs some step is always at a steep wall, and its heat would drive the model out of the narrow wells.
  const double crowding = std::max(1.0, static_cast<double>(m_) / tuning::kMostBoxedCvs);
  const double most = std::floor(tuning::kMostStepsPerFrame * crowding);
  double steps = crowding * std::sqrt(square_step.cwiseProduct(square_force_).sum() / static_cast<double>(m_)) /
                 tuning::kStepPhase;
  for (Index cv = 0; cv < m_; ++cv)
    steps = std::max(steps, std::sqrt(square_step(cv, cv)) / model.space[cv].span() / tuning::kStepDistance);
  // Beyond the most steps it is the mass that gives way.
  VectorXd::Map(model.mass.mean_factor.data(), m_ * m_) *= std::max(1.0, steps / most);
  model.time_step = interval_ / std::ceil(std::min(steps, most));
}

// A row for each output of the exponentials' network; empty if nothing depends on the state.
MatrixXd LadderFamily::factors_by_shape(const VectorXd& amounts) const {
  if (amounts.tail(size() - constants_).isZero(0)) return {};
  const auto of_shapes = MatrixXd::Map(amounts.data() + constants_, shapes(), patterns());
  return patterns_.lazyProduct((profiles_ * of_shapes).transpose());
}

Model LadderFamily::at(const VectorXd& amounts) const {
  Model model = with_constants(amounts);
  const MatrixXd factors = factors_by_shape(amounts);
  if (factors.size() > 0) model.exponentials.network = combined_shapes(shapes_.network, factors);
  return model;
}

std::vector<std::vector<double>> LadderFamily::changes_of_friction(const VectorXd& amounts, const MatrixXd& changes,
                                                                   std::span<const double> points) const {
  constexpr double kSmall = 0.01;
  const auto logarithms_at = [&](const VectorXd& moved) {
    const Dynamics dynamics = dynamics_at(moved);
    return VectorXd(VectorXd::NullaryExpr(std::ssize(points) / m_, [&](Index point) {
      const std::vector<double> friction = properties_at(dynamics, points.subspan(point * m_, m_)).friction;
      return matrix_at(friction.data(), m_, m_).diagonal().array().log().mean();
    }));
  };
  const VectorXd fitted = logarithms_at(amounts);
  std::vector<std::vector<double>> found;
  for (Index k = 0; k < changes.cols() && !points.empty(); ++k) {
    const VectorXd change = (logarithms_at(amounts + kSmall * changes.col(k)) - fitted) / kSmall;
    found.emplace_back(change.begin(), change.end());
  }
  return found;
}

Dynamics LadderFamily::dynamics_at(const VectorXd& amounts) const {
  const Model model = with_constants(amounts);
  Dynamics dynamics = model.dynamics();
  const MatrixXd factors = factors_by_shape(amounts);
  if (factors.size() == 0) return dynamics;
  const auto field = [factors, m = m_, shapes = shapes_.values](std::span<const double> points,
                                                                std::span<double> values) {
    VectorXd heights(factors.cols());
    for (Index point = 0; point < std::ssize(points) / m; ++point) {
      shapes(points.subspan(point * m, m), {heights.data(), heights.data() + heights.size()});
      VectorXd::Map(&values[point * factors.rows()], factors.rows()).noalias() = factors * heights;
    }
  };
  dynamics.memory = with_exponentials({}, 0, model.exponentials, Field(field));
  dynamics.constant_memory = false;
  return dynamics;
}

}  // namespace sdgle
