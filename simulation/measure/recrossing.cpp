#include "simulation/measure/recrossing.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

#include "core/linear_algebra.hpp"

namespace sdgle {
namespace {

using Eigen::ArrayXXd;
using Eigen::Index;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr std::size_t kFewestToSeeReturns = 10;  // transitions each way
// A process is timed between a lag and its double. The later, the more of the returns are over, but the more noise
// there is: so it is the last such window in which the logarithm of the autocorrelation falls by at most this.
constexpr double kMostDecay = 0.35;
// Less of an autocorrelation than this may be the trace of another process, or noise.
constexpr double kLeastLeft = 0.15;
constexpr double kLeastStandardErrors = 4;
constexpr double kResolvedRates = 1e-14;  // of the fastest; a slower process is lost in the rounding
constexpr std::size_t kMostJackknifeBlocks = 20;

// (ψ_a − ψ_b)²
ArrayXXd squared_steps(const VectorXd& mode) {
  return (mode.replicate(1, mode.size()).rowwise() - mode.transpose()).array().square();
}

// The rate at which a mode would decay in the Markov chain of the counts.
double counted_decay(const Exchanges& sample, const VectorXd& mode) {
  const VectorXd shares = sample.held / sample.held.sum();
  const double variance = shares.dot((mode.array() - shares.dot(mode)).square().matrix());
  return (sample.transitions.array() * squared_steps(mode)).sum() / (2 * sample.held.sum() * variance);
}

// The eigenvectors of that chain, made reversible, without the constant one.
std::vector<VectorXd> modes_of(const Exchanges& sample) {
  const VectorXd root = (sample.held / sample.held.sum()).cwiseSqrt();
  const VectorXd inverse = (root.array() > 0).select(root.cwiseInverse(), 0);
  const MatrixXd flux = sample.transitions + sample.transitions.transpose();
  MatrixXd generator =
      inverse.asDiagonal() * (MatrixXd(flux.rowwise().sum().asDiagonal()) - flux) * inverse.asDiagonal();
  generator /= 2 * generator.trace();
  const Index n = root.size();
  const MatrixXd vectors = principal_factor(MatrixXd::Identity(n, n) - generator - root * root.transpose());
  std::vector<VectorXd> modes;
  for (Index k = 0; k + 1 < n; ++k) modes.emplace_back(inverse.cwiseProduct(vectors.col(k).normalized()));
  return modes;
}

double decay_in(const std::vector<double>& losses, std::size_t window) {
  return window + 1 < losses.size() ? std::log1p(-losses[window]) - std::log1p(-losses[window + 1]) : NAN;
}

// The jackknife's, from what each part gives.
template <typename Values>
Values standard_error_of(const std::vector<Values>& parts, Values zero) {
  const auto count = static_cast<double>(parts.size());
  Values mean = zero;
  for (const Values& part : parts) mean += part / count;
  for (const Values& part : parts) zero += (part - mean) * (part - mean);
  using std::sqrt;
  return sqrt(zero * (count - 1) / count);
}

// `losses` are those of the whole, then of each part. No window begins before a transition could have ended.
std::optional<std::size_t> choose_window(const std::vector<std::vector<double>>& losses, double transit_frames) {
  const auto noise_of = [&](const auto& measure) {
    std::vector<double> values(losses.size() - 1);
    std::transform(losses.begin() + 1, losses.end(), values.begin(), measure);
    return standard_error_of(values, 0.0);
  };
  std::optional<std::size_t> chosen;
  bool passed_over = false;
  for (std::size_t window = 0; window + 1 < losses[0].size(); ++window) {
    const auto left = [&](const std::vector<double>& one) {
      return window + 1 < one.size() ? 1 - one[window + 1] : NAN;
    };
    const auto decay = [&](const std::vector<double>& one) { return decay_in(one, window); };
    if (!(left(losses[0]) > kLeastLeft && left(losses[0]) > kLeastStandardErrors * noise_of(left))) break;
    if (std::ldexp(1, static_cast<int>(window)) < transit_frames) continue;
    // After a steep window, only a slower process may bring a gentle one, and not luck.
    const bool gentle = decay(losses[0]) + (passed_over ? 2 * noise_of(decay) : 0) <= kMostDecay;
    if (!chosen || gentle) chosen = window;
    passed_over = !gentle;
  }
  return chosen;
}

const PairKinetics& pair_between(const Kinetics& kinetics, Index from, Index to) {
  return kinetics.pairs[from * (std::ssize(kinetics.states) - 1) + to - (to > from ? 1 : 0)];
}

// The time of a transition of the pair that carries most of a mode; none if that pair was seen too rarely.
std::optional<double> transit_time_of(const VectorXd& mode, const Exchanges& whole, const Kinetics& counted) {
  Index from = 0;
  Index to = 0;
  if (!((whole.transitions.array() * squared_steps(mode)).maxCoeff(&from, &to) > 0)) return {};
  const PairKinetics& out = pair_between(counted, from, to);
  if (std::min(out.transitions, pair_between(counted, to, from).transitions) < kFewestToSeeReturns) return {};
  return out.path_time.value;
}

// Pairs of frames inside states stand for all the time that belongs to them. Time outside every state would else
// pass for a slow process of the state that was last left.
std::vector<double> losses_in(const Tally& tally, const VectorXd& mode) {
  const Index n = mode.size();
  const VectorXd weights = VectorXd::NullaryExpr(
      n, [&](Index state) { return tally.inside[state] > 0 ? tally.held[state] / tally.inside[state] : 0; });
  const ArrayXXd steps = squared_steps(mode);
  std::vector<double> losses;
  // A lag that few runs outlast says little.
  for (std::size_t lag = 0; lag < tally.origins.size() && 4 * tally.origins[lag] > tally.origins[0]; ++lag) {
    MatrixXd pairs = weights.asDiagonal() * matrix_at(&tally.lagged[lag * n * n], n, n) * weights.asDiagonal();
    pairs /= pairs.sum();
    const VectorXd shares = (pairs.rowwise().sum() + pairs.colwise().sum().transpose()) / 2;
    losses.push_back((pairs.array() * steps).sum() / shares.dot(steps.matrix() * shares));
  }
  return losses;
}

Exchanges exchanges_in(const Tally& tally) {
  const std::size_t n = tally.held.size();
  return {matrix_at(tally.transitions.data(), n, n), matrix_at(tally.held.data(), n, 1),
          [tally](const VectorXd& mode) { return losses_in(tally, mode); }};
}

}  // namespace

// The time for a round trip between two states is Σ (ψ_a − ψ_b)² / λ over the modes. Each pair's rate is slowed as that
// time grows when the counted λ give way to the measured ones. With two states that makes it π_B λ.
Recrossing::Recrossing(const Exchanges& whole, std::span<const Exchanges> parts, const Kinetics& counted, double dt) {
  const Index n = whole.held.size();
  factors_.setOnes(n, n);
  half_widths_.setZero(n, n);
  if (parts.size() < 2 || !(whole.transitions.sum() > 0)) return;
  std::vector<const Exchanges*> samples{&whole};
  for (const Exchanges& part : parts) samples.push_back(&part);
  const std::vector<VectorXd> modes = modes_of(whole);
  double fastest = 0;
  for (const VectorXd& mode : modes) fastest = std::fmax(fastest, counted_decay(whole, mode));

  ArrayXXd counted_trip = ArrayXXd::Zero(n, n);
  std::vector<ArrayXXd> trips(samples.size(), counted_trip);
  for (const VectorXd& mode : modes) {
    const double decay = counted_decay(whole, mode);
    const ArrayXXd trip = squared_steps(mode) / std::fmax(decay, kResolvedRates * fastest);
    counted_trip += trip;
    std::vector<std::vector<double>> losses;
    std::optional<std::size_t> window;
    if (const auto transit = transit_time_of(mode, whole, counted); transit && decay > kResolvedRates * fastest) {
      for (const Exchanges* sample : samples) losses.push_back(sample->losses(mode));
      window = choose_window(losses, *transit / dt * (1 - 1e-9));
    }
    if (window) lags_used_ = std::max(lags_used_, *window + 2);
    for (std::size_t k = 0; k < samples.size(); ++k) {
      const double measured = window ? decay_in(losses[k], *window) / std::ldexp(dt, static_cast<int>(*window)) : 0;
      // Noise may leave no decay at all.
      trips[k] += window ? trip / std::fmax(measured / counted_decay(*samples[k], mode), 1e-9) : trip;
    }
  }
  for (ArrayXXd& trip : trips) trip = (trip > 0).select(counted_trip / trip, 1);
  factors_ = trips.front();
  trips.erase(trips.begin());
  half_widths_ = student_95(parts.size() - 1) * standard_error_of<ArrayXXd>(trips, ArrayXXd::Zero(n, n));
}

void Recrossing::apply(Kinetics& kinetics) const {
  for (PairKinetics& pair : kinetics.pairs) {
    const Estimate& rate = pair.rate;
    pair.relaxation_rate = rate;
    if (!(rate.value > 0)) continue;
    const double factor = factors_(pair.from, pair.to);
    // The lasting transitions are that share of those counted, and are no better known than such a share.
    const auto count = static_cast<double>(pair.transitions);
    const double of_share = 2 * std::sqrt(std::max(factor, 1 / count) * std::max(0.0, 1 - factor) / count);
    const double width = std::max(half_widths_(pair.from, pair.to), of_share);
    // As for a count, a wide interval reaches further up than down.
    const double skew = width / (factor + width);
    const double value = factor * rate.value;
    pair.relaxation_rate = {
        value, std::max(0.0, value - std::hypot(value - factor * rate.low, rate.value * width * (1 - skew / 2))),
        value + std::hypot(factor * rate.high - value, rate.value * width * (1 + skew))};
    // Among few true transitions, some follow each other closely by chance.
    pair.recrossing = factor < 0.5 && 1 - factor > std::max(width, kLeastStandardErrors / std::sqrt(count));
  }
}

double Recrossing::precision() const { return half_widths_.cwiseQuotient(factors_).maxCoeff(); }

void add_relaxation_rates(std::span<const Tally> blocks, Kinetics& kinetics) {
  const Tally total = total_of(blocks);
  std::vector<Tally> groups(std::min(blocks.size(), kMostJackknifeBlocks), Tally(total.held.size()));
  for (std::size_t block = 0; block < blocks.size(); ++block)
    groups[block * groups.size() / blocks.size()] += blocks[block];
  std::vector<Exchanges> parts;
  for (const Tally& left_out : groups) {
    Tally rest(total.held.size());
    for (const Tally& group : groups) {
      if (&group != &left_out) rest += group;
    }
    parts.push_back(exchanges_in(rest));
  }
  Recrossing(exchanges_in(total), parts, kinetics, total.dt).apply(kinetics);
}

}  // namespace sdgle
