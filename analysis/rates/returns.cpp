#include "analysis/rates/returns.hpp"

#include <algorithm>
#include <cmath>
#include <map>

#include "core/linear_algebra.hpp"
#include "simulation/ensemble.hpp"
#include "simulation/rare/flux.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kFollowedAtOnce = 256;
constexpr std::size_t kShotsForArrivals = 1024;
constexpr std::size_t kReturnBlocks = 16;
constexpr double kMemoriesFollowed = 8;    // for which a path is followed
constexpr double kReturnPrecision = 0.15;  // unless less is asked for
constexpr std::uint64_t kReturnStream = 1U << 20;

// The longest of a transition, of the bath's memory, and of the time in which the friction takes the momentum.
double longest_memory(const Dynamics& dynamics, const std::vector<State>& states, const Kinetics& sampled) {
  double longest = 0;
  for (const PairKinetics& pair : sampled.pairs) longest = std::fmax(longest, pair.path_time.value);
  for (const State& state : states) {
    const std::vector<double>& centre = state.regions[0].centre;
    const LocalProperties at = properties_at(dynamics, centre);
    for (std::size_t entry = 0; entry < at.mass.size(); entry += centre.size() + 1)
      longest = std::fmax(longest, at.mass[entry] / at.friction[entry]);
    if (dynamics.memory_size == 0) continue;
    longest = std::fmax(longest, inverse_of(memory_at(dynamics, centre).drift).cwiseAbs().rowwise().sum().maxCoeff());
  }
  return longest;
}

// For each lag of 1, 2, 4, … frames a matrix, with a row for each pair [from · n + to]: the weighted time that its
// paths have by then belonged to each state, and lastly their weight.
using Stays = std::vector<Eigen::MatrixXd>;

// A mode's autocorrelation falls at the rate Σ F_ab (ψ_b − ψ_a) ⟨ψ(t)⟩, with the mean over the arrivals from a in b.
Exchanges exchanges_after(const Kinetics& sampled, Stays stays, double dt) {
  const auto n = std::ssize(sampled.states);
  Exchanges exchanges{Eigen::MatrixXd::Zero(n, n), Eigen::VectorXd::Zero(n)};
  for (const PairKinetics& pair : sampled.pairs) {
    const double share = std::fmax(0, sampled.states[pair.from].population.value);
    exchanges.held[pair.from] = share;
    const double half = std::fmax(0, share * pair.rate.value / 2);
    exchanges.transitions(pair.from, pair.to) += half;
    exchanges.transitions(pair.to, pair.from) += half;
  }
  exchanges.losses = [n, dt, flux = exchanges.transitions, stays = std::move(stays)](const Eigen::VectorXd& mode) {
    std::vector<double> losses(stays.size());
    for (std::size_t lag = 0; lag < stays.size(); ++lag) {
      for (Eigen::Index pair = 0; pair < n * n; ++pair) {
        const double step = mode[pair % n] - mode[pair / n];
        const double weight = stays[lag](pair, n);
        const double undone = stays[lag].row(pair).head(n).dot((mode[pair % n] - mode.array()).matrix());
        losses[lag] += flux(pair / n, pair % n) * step *
                       (step / 2 * std::ldexp(dt, static_cast<int>(lag)) - (weight > 0 ? undone / weight : 0));
      }
    }
    return losses;
  };
  return exchanges;
}

class Arrivals {
 public:
  Arrivals(const Dynamics& dynamics, const rare::Shooter& shooter, const std::vector<State>& states, std::size_t lags,
           std::uint64_t seed)
      : space_(dynamics.space),
        states_(states),
        ensemble_(dynamics, {.replicas = kFollowedAtOnce,
                             .every = shooter.every(),
                             .seed = seed,
                             .starts = states[0].regions[0].centre,
                             .like = &shooter.hamiltonian()}),
        blocks_(kReturnBlocks, Stays(lags, Eigen::MatrixXd::Zero(states.size() * states.size(), states.size() + 1))) {}

  // The replicas take the paths in turn.
  void follow(const std::vector<rare::Shot>& paths, const rare::Aim& aim, std::size_t lags) {
    PhasePoints points;
    for (const rare::Shot& path : paths) {
      for (const auto part : {&PhasePoints::positions, &PhasePoints::momenta, &PhasePoints::memory})
        (points.*part)
            .insert((points.*part).end(), (path.forwards.arrival.*part).begin(), (path.forwards.arrival.*part).end());
    }
    ensemble_.set_state(points);
    const std::size_t n = states_.size();
    std::vector counters(kFollowedAtOnce, TransitionCounter(space_, states_, ensemble_.every()));
    std::vector tallies(kFollowedAtOnce, Tally(n));
    for (std::size_t lag = 0; lag < lags; ++lag) {
      ensemble_.advance(lag == 0 ? 2 : std::size_t{1} << (lag - 1),
                        [&](std::size_t replica, std::size_t /*first*/, const Segment& piece) {
                          counters[replica].add(piece, tallies[replica]);
                        });
      for (std::size_t replica = 0; replica < kFollowedAtOnce; ++replica) {
        const std::size_t index = replica % paths.size();
        const double weight = frequency_of(paths[index], aim);
        auto row = blocks_[index % kReturnBlocks][lag].row(paths[index].backwards.end * n + paths[index].forwards.end);
        row.head(n) += weight * matrix_at(tallies[replica].held.data(), 1, n);
        row[n] += weight;
      }
    }
    for (const rare::Shot& path : paths) ++followed_[{path.backwards.end, path.forwards.end}];
  }

  [[nodiscard]] Recrossing recrossing(Kinetics sampled, std::size_t lags) const {
    const auto without = [&](const Stays* left_out) {
      Stays sum(lags, 0 * blocks_[0][0]);
      for (const Stays& block : blocks_) {
        for (std::size_t lag = 0; lag < lags && &block != left_out; ++lag) sum[lag] += block[lag];
      }
      return exchanges_after(sampled, std::move(sum), ensemble_.every());
    };
    std::vector<Exchanges> parts;
    parts.reserve(blocks_.size());
    for (const Stays& block : blocks_) parts.push_back(without(&block));
    for (PairKinetics& pair : sampled.pairs) {
      const auto found = followed_.find({pair.from, pair.to});
      pair.transitions = found == followed_.end() ? 0 : found->second;
    }
    return {without(nullptr), parts, sampled, ensemble_.every()};
  }

 private:
  const Space& space_;
  const std::vector<State>& states_;
  Ensemble ensemble_;
  std::vector<Stays> blocks_;
  std::map<std::pair<std::size_t, std::size_t>, std::size_t> followed_;
};

}  // namespace

std::optional<Recrossing> follow_arrivals(const Dynamics& dynamics, const rare::Shooter& shooter,
                                          const rare::Basins& basins, const rare::Aim& aim, const Kinetics& sampled,
                                          const RateOptions& options, const RateBudget& budget) {
  // Frames of each replica, in all; one round takes at most a quarter.
  const double affordable = quick_steps(dynamics) * shooter.step() / shooter.every() / kFollowedAtOnce;
  const double wanted = kMemoriesFollowed * longest_memory(dynamics, basins.states, sampled) / shooter.every();
  const auto most_lags = 1 + static_cast<std::size_t>(std::log2(std::max(2.0, std::min(2 * wanted, affordable / 4))));
  Random random(options.seed, kReturnStream);
  Arrivals arrivals(dynamics, shooter, basins.states, most_lags, random.bits());
  const rare::Volley volley{
      .shots = kShotsForArrivals, .gives_up = [&] { return budget.late(); }, .keeps_arrivals = true};
  const double precision =
      options.relaxation_precision > 0 ? options.relaxation_precision : std::max(kReturnPrecision, options.precision);
  std::optional<Recrossing> found;
  std::size_t lags = most_lags;
  for (double frames = 0; frames < affordable;) {
    std::vector<rare::Shot> paths = shooter.shoot(basins, aim, volley, random.bits());
    if (paths.empty()) break;
    for (const rare::Shot& shot : paths) {
      frames += static_cast<double>(shot.backwards.steps + shot.forwards.steps) * shooter.step() / shooter.every() /
                kFollowedAtOnce;
    }
    // A path through a trap is taken to have forgotten its past there.
    std::erase_if(paths, [&](const rare::Shot& shot) {
      return shot.backwards.end == shot.forwards.end ||
             std::max(shot.backwards.end, shot.forwards.end) >= basins.states.size();
    });
    paths.resize(std::min(paths.size(), kFollowedAtOnce));
    if (!paths.empty()) arrivals.follow(paths, aim, lags);
    frames += std::ldexp(1, static_cast<int>(lags) - 1);
    found = arrivals.recrossing(sampled, lags);
    if (!(found->precision() > precision) || (options.seconds > 0 && budget.seconds_used() > options.seconds / 3))
      break;
    // One more than were used, so that the window can move on as the noise falls.
    lags = std::min(most_lags, found->lags_used() + 1);
  }
  return found;
}

}  // namespace sdgle
