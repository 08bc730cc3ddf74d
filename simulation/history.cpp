// An ensemble Kalman filter. The members run from one frame to the next, and each is then moved by the regression of
// its whole state on its miss of the observed q. For fine frames that is the exact filter, and for coarse ones the
// members feel all of U between them.
#include "simulation/history.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <numbers>
#include <tuple>
#include <utility>

#include "core/error.hpp"
#include "core/hamiltonian.hpp"
#include "core/linear_algebra.hpp"
#include "core/progress.hpp"
#include "core/random.hpp"
#include "simulation/ensemble.hpp"

namespace sdgle {
namespace {

using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr std::size_t kFewestMembers = 1024;
constexpr std::size_t kMostMembers = 8192;
constexpr std::size_t kTrialMembers = 256;
constexpr std::size_t kRecentFrames = 128;  // all of these are looked at, and ever fewer of the earlier ones
constexpr double kMostHistorySteps = 1e5;
constexpr double kTrustInModel = 1;  // what a correction must gain in the logarithm of the likelihood
constexpr double kMemoryTimes = 5;
constexpr double kMostMeanShift = 4;  // standard deviations of equilibrium

class HistoryFilter {
 public:
  HistoryFilter(const Dynamics& dynamics, const Trajectories& history, std::uint64_t seed)
      : dynamics_(dynamics),
        past_(history.segments.back()),
        dt_(history.dt),
        m_(dynamics.space.size()),
        seed_(seed),
        table_(dynamics, dt_ / static_cast<double>(steps_per_frame(dt_, dynamics.time_step))) {}

  // How far back the memory reaches, in frames.
  [[nodiscard]] std::size_t reach() const {
    const double slowest =
        inverse_of(memory_at(dynamics_, point(past_.frames - 1)).drift).diagonal().cwiseAbs().maxCoeff();
    const double affordable = kMostHistorySteps / static_cast<double>(steps_per_frame(dt_, dynamics_.time_step));
    const double wanted = std::max(2.0 * kRecentFrames, kMemoryTimes * slowest / dt_);
    return static_cast<std::size_t>(std::max(1.0, std::min(affordable, wanted)));
  }

  // Rounding, and motion faster than the model knows, count as an error of observation. This is the likeliest, as a
  // share of the usual step between frames.
  [[nodiscard]] double likeliest_noise() const {
    std::pair<double, double> best{-HUGE_VAL, 0};
    for (const double noise : {0.0, 0.003, 0.01, 0.03, 0.1, 0.3}) {
      const double likelihood = run(kTrialMembers, std::min(reach(), kRecentFrames), noise).second;
      best = std::max(best, {likelihood + (noise == 0 ? kTrustInModel : 0), noise});
    }
    return best.second;
  }

  // A model's oscillations may keep their phase better than the real ones, and its forecasts are then too sure. This is
  // the share of χ's variance which, drawn afresh, gives the likeliest forecasts within the history itself.
  [[nodiscard]] double likeliest_forgetting(double noise) const {
    constexpr std::array kShares = {0.0, 0.02, 0.06, 0.15, 0.4};
    const std::size_t ahead = correlated_frames();
    const std::size_t d = dynamics_.memory_size;
    Ensemble forecasts(dynamics_, {kShares.size() * kTrialMembers, dt_, seed_, point(0), &table_});
    Random random(seed_, 1);
    std::array<double, kShares.size()> likelihoods{kTrustInModel};
    const auto forecast = [&](std::size_t frame, const PhasePoints& states) {
      if (frame + ahead >= past_.frames || frame % ahead != 0) return;
      PhasePoints starts = states;
      starts.positions.resize(kShares.size() * states.positions.size());
      starts.momenta.resize(starts.positions.size());
      starts.memory.resize(kShares.size() * states.memory.size());
      for (std::size_t e = 0; e < starts.positions.size(); ++e) {
        starts.positions[e] = past_.q(e % m_)[frame];
        starts.momenta[e] = states.momenta[e % states.momenta.size()];
      }
      for (std::size_t e = 0; e < starts.memory.size(); ++e) {
        starts.memory[e] = refreshed(states.memory[e % states.memory.size()], kShares[e / (kTrialMembers * d)], random);
      }
      forecasts.set_state(starts);
      forecasts.step(ahead);
      const std::vector<double> later = forecasts.state().positions;
      for (std::size_t series = 0; series < kShares.size() * m_; ++series) {
        const std::size_t cv = series % m_;
        const Eigen::ArrayXd misses = Eigen::ArrayXd::NullaryExpr(kTrialMembers, [&](Eigen::Index member) {
          return dynamics_.space[cv].difference(later[(series / m_ * kTrialMembers + member) * m_ + cv],
                                                past_.q(cv)[frame + ahead]);
        });
        const double variance = (misses - misses.mean()).square().mean();
        likelihoods[series / m_] -= (misses.mean() * misses.mean() / variance + std::log(variance)) / 2;
      }
    };
    std::ignore = run(kTrialMembers, std::min(reach(), 2 * kRecentFrames), noise, forecast);
    return kShares[std::ranges::max_element(likelihoods) - likelihoods.begin()];
  }

  [[nodiscard]] double refreshed(double entry, double share, Random& random) const {
    return std::sqrt(1 - share) * entry + std::sqrt(share * dynamics_.kT) * random.normal();
  }

  // Through the last `frames` frames, showing `visit` the states at each. Also returns the logarithm of their
  // likelihood.
  [[nodiscard]] std::pair<PhasePoints, double> run(
      std::size_t members, std::size_t frames, double noise,
      const std::function<void(std::size_t, const PhasePoints&)>& visit = {}) const {
    const std::size_t last = past_.frames - 1;
    std::size_t frame = last - std::min(frames, last);
    Random random(seed_, members);
    Ensemble ensemble(dynamics_, {members, dt_, random.bits(), point(frame), &table_});
    const VectorXd errors = observation_errors(noise);
    PhasePoints states = ensemble.state();
    double likelihood = 0;
    Progress progress("following the history", last - frame);
    while (frame < last) {
      const std::size_t gap = 1 + (last - frame - 1) / kRecentFrames;
      ensemble.step(gap);
      frame += gap;
      states = ensemble.state();
      likelihood += observe(point(frame), errors, random, states);
      ensemble.set_state(states);
      if (visit && gap == 1) visit(frame, states);
      progress.advance(gap);
    }
    for (std::size_t e = 0; e < states.positions.size(); ++e) states.positions[e] = past_.q(e % m_)[last];
    return {std::move(states), likelihood};
  }

 private:
  [[nodiscard]] double move(std::size_t cv, std::size_t frame) const {
    return dynamics_.space[cv].difference(past_.q(cv)[frame], past_.q(cv)[frame - 1]);
  }

  // The lag at which the correlation of some CV's recent moves first falls to 1/e.
  [[nodiscard]] std::size_t correlated_frames() const {
    const std::size_t first = past_.frames - std::min(2 * kRecentFrames, past_.frames - 1);
    std::size_t lag = 1;
    for (; lag < kRecentFrames / 8; ++lag) {
      for (std::size_t cv = 0; cv < m_; ++cv) {
        double excess = 0;
        for (std::size_t frame = first + lag; frame < past_.frames; ++frame) {
          excess += move(cv, frame) * (std::numbers::e * move(cv, frame - lag) - move(cv, frame));
        }
        if (excess <= 0) return lag;
      }
    }
    return lag;
  }

  [[nodiscard]] std::vector<double> point(std::size_t frame) const {
    std::vector<double> q(m_);
    for (std::size_t cv = 0; cv < m_; ++cv) q[cv] = past_.q(cv)[frame];
    return q;
  }

  [[nodiscard]] VectorXd observation_errors(double noise) const {
    constexpr double kFloatResolution = 3e-7;
    const std::size_t steps = std::min(kRecentFrames, past_.frames - 1);
    return VectorXd::NullaryExpr(m_, [&](Eigen::Index cv) {
      double squares = 0;
      for (std::size_t frame = past_.frames - steps; frame < past_.frames; ++frame) {
        squares += std::pow(move(cv, frame), 2);
      }
      return noise * std::sqrt(squares / std::max<double>(1, steps)) + kFloatResolution * dynamics_.space[cv].span();
    });
  }

  double observe(const std::vector<double>& q, const VectorXd& errors, Random& random, PhasePoints& states) const {
    const std::size_t members = states.positions.size() / m_;
    auto positions = MatrixXd::Map(states.positions.data(), m_, members);
    MatrixXd misses(m_, members);
    for (Eigen::Index e = 0; e < misses.size(); ++e) {
      const double offset = dynamics_.space[e % m_].difference(positions(e), q[e % m_]);
      positions(e) = q[e % m_] + offset;
      misses(e) = offset + errors[e % m_] * random.normal();
    }
    const VectorXd mean = misses.rowwise().mean();
    const MatrixXd scatter = (misses.colwise() - mean) / std::sqrt(static_cast<double>(members));
    const MatrixXd covariance = scatter.lazyProduct(scatter.transpose());
    const MatrixXd precision = inverse_of(covariance);
    const MatrixXd moves = precision.lazyProduct(misses) / std::sqrt(static_cast<double>(members));
    for (std::vector<double>* part : {&states.positions, &states.momenta, &states.memory}) {
      auto values = MatrixXd::Map(part->data(), part->size() / members, members);
      const MatrixXd slopes = values.lazyProduct(scatter.transpose());
      values -= slopes.lazyProduct(moves);
    }
    // After a leap that no member made, the regression reaches far beyond the members.
    const VectorXd masses = inverse_of(inverse_mass_at(dynamics_, q)).diagonal();
    keep_plausible(states.momenta, (dynamics_.kT * masses).cwiseSqrt());
    keep_plausible(states.memory, VectorXd::Constant(dynamics_.memory_size, std::sqrt(dynamics_.kT)));
    return -0.5 * mean.dot(precision * mean) -
           cholesky_factor(covariance, "the spread of the history's forecasts").diagonal().array().log().sum();
  }

  static void keep_plausible(std::vector<double>& part, const VectorXd& deviations) {
    auto values = MatrixXd::Map(part.data(), deviations.size(), std::ssize(part) / deviations.size());
    const VectorXd mean = values.rowwise().mean();
    values.colwise() += mean.cwiseMin(kMostMeanShift * deviations).cwiseMax(-kMostMeanShift * deviations) - mean;
  }

  const Dynamics& dynamics_;
  const Segment& past_;
  double dt_;
  std::size_t m_;
  std::uint64_t seed_;
  Hamiltonian table_;
};

}  // namespace

PhasePoints states_after(const Dynamics& dynamics, const Trajectories& history, std::size_t count, std::uint64_t seed) {
  if (history.space.size() != dynamics.space.size()) {
    fail<UsageError>("the history has {} CV(s), but the model has {}", history.space.size(), dynamics.space.size());
  }
  if (history.segments.empty() || history.segments.back().frames == 0) fail("the history has no frames");
  if (!(history.dt > 0)) fail<UsageError>("a history needs the time between its frames: give --dt");
  if (history.segments.size() > 1) {
    note(fmt::format("the history has {} segments, and the last is continued", history.segments.size()));
  }
  const HistoryFilter filter(dynamics, history, seed);
  const double noise = filter.likeliest_noise();
  const double forgetting = filter.likeliest_forgetting(noise);
  PhasePoints states = filter.run(std::clamp(count, kFewestMembers, kMostMembers), filter.reach(), noise).first;
  Random random(seed, 2);
  for (double& entry : states.memory) entry = filter.refreshed(entry, forgetting, random);
  return states;
}

}  // namespace sdgle
