#include "simulation/rare/shooting.hpp"

#include <algorithm>
#include <cmath>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include "analysis/rates/methods.hpp"
#include "analysis/rates/returns.hpp"
#include "analysis/report/text.hpp"
#include "simulation/rare/flux.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kShotBlocks = 32;
// Of one round.
constexpr double kFewestShots = 2048;
constexpr double kMostShots = 65536;
constexpr double kShareOfAllStates = 0.75;  // of the time limit, where there are more than two
constexpr double kShotsInVain = 1e5;        // after which a path that was never found is no longer waited for

// The transitions of each state cannot outnumber the crossings of a surface around it.
std::vector<double> ceilings_of(const Dynamics& dynamics, const rare::Basins& basins) {
  std::vector<double> ceilings(basins.states.size());
  for (const rare::Pass& pass : basins.passes) {
    const double flux = dividing_flux(dynamics, basins, pass);
    for (const std::size_t end : {pass.from, pass.to}) {
      if (end < ceilings.size()) ceilings[end] += flux;
    }
  }
  return ceilings;
}

double precision_of_paths(Kinetics kinetics, bool waits_for_all) {
  if (!waits_for_all)
    std::erase_if(kinetics.pairs, [](const PairKinetics& pair) { return std::isnan(pair.first_passage.value); });
  return precision_of(kinetics);
}

// A first-passage time, by any route, is one over the rate between its two states when no other is there. `chained`
// rests on runs that forget their past in every other state. It gives way unless it is the more precise and agrees.
bool replace_if_better(Estimate& chained, const Estimate& exact, double wanted) {
  const bool agrees = chained.low <= exact.high && exact.low <= chained.high;
  if (!std::isnan(chained.value) && agrees &&
      relative_half_width(exact) > std::max(2 * wanted, relative_half_width(chained)))
    return false;
  chained = exact;
  return true;
}

class PathSampling {
 public:
  PathSampling(const Dynamics& dynamics, const RateOptions& options)
      : dynamics_(dynamics),
        options_(options),
        grid_(dynamics),
        shooter_(dynamics, options.every > 0 ? options.every : dynamics.time_step) {}

  [[nodiscard]] double every() const { return shooter_.every(); }

  // A round that the clock cuts short is dropped whole, as its long paths would be missing.
  [[nodiscard]] std::optional<Kinetics> run(std::span<const State> states, double seconds, std::uint64_t stream) const {
    RateBudget budget("sampling transition paths", options_, seconds);
    const rare::Basins basins(dynamics_, grid_, states);
    const rare::Aim aim = aim_at_passes(basins);
    const std::vector<double> ceilings = ceilings_of(dynamics_, basins);
    Random random(options_.seed, stream);
    std::vector<rare::Flux> blocks(kShotBlocks, rare::Flux(basins.ends()));
    std::optional<Kinetics> kinetics;
    std::optional<Recrossing> recrossing;
    for (double done = 0, shots = kFewestShots;;) {
      const rare::Volley volley{.shots = static_cast<std::size_t>(shots), .gives_up = [&] { return budget.late(); }};
      const std::vector<rare::Shot> fired = shooter_.shoot(basins, aim, volley, random.bits());
      if (fired.empty()) return kinetics;
      for (std::size_t shot = 0; shot < fired.size(); ++shot)
        blocks[shot % kShotBlocks].add(fired[shot], aim, shooter_.step());
      done += shots;
      kinetics = kinetics_of(blocks, ceilings, every());
      // The further runs are only for first-passage times.
      if (stream == 0 && done == shots)
        recrossing = follow_arrivals(dynamics_, shooter_, basins, aim, *kinetics, options_, budget);
      if (recrossing) recrossing->apply(*kinetics);
      const double precision = precision_of_paths(*kinetics, done < kShotsInVain);
      if (budget.spent(precision, kinetics->duration)) return kinetics;
      const double missing = done * (1.1 * std::pow(precision / options_.precision, 2) - 1);
      shots = std::ceil(std::clamp(std::min(missing, done / 2), kFewestShots, kMostShots));
    }
  }

 private:
  const Dynamics& dynamics_;
  const RateOptions& options_;
  rare::Grid grid_;
  rare::Shooter shooter_;
};

}  // namespace

std::string obstacle_to_shooting(const Space& space, const RateOptions& options) {
  if (space.size() > rare::kMostVariables) {
    return fmt::format("that takes up to {} CVs, and the model has {}", rare::kMostVariables, space.size());
  }
  if (options.drive) return "that needs an equilibrium, which a varying force does not leave";
  for (std::size_t cv = 0; cv < std::min(space.size(), options.force.size()); ++cv) {
    if (!space[cv].periodic() || options.force[cv] == 0) continue;
    return fmt::format("that needs an equilibrium, which a force round the periodic '{}' does not leave",
                       space[cv].name);
  }
  return {};
}

std::optional<Rates> rates_by_shooting(const Dynamics& dynamics, std::span<const State> states,
                                       const RateOptions& options) {
  const std::size_t n = states.size();
  const RateBudget clock("sampling transition paths", options, 0);
  const PathSampling sampling(dynamics, options);
  const std::optional<Kinetics> all = sampling.run(states, options.seconds * (n > 2 ? kShareOfAllStates : 1), 0);
  if (!all) return std::nullopt;
  Rates rates{
      .states = {states.begin(), states.end()}, .kinetics = *all, .dt = sampling.every(), .method = RateMethod::kRare};

  std::vector<std::string> chained;
  for (std::size_t b = 1, runs_left = n * (n - 1) / 2; b < n && n > 2; ++b) {
    for (std::size_t a = 0; a < b; ++a, --runs_left) {
      const double left = options.seconds > 0 ? std::max(1e-3, options.seconds - clock.seconds_used()) : 0;
      const std::optional<Kinetics> two =
          sampling.run(std::vector{states[a], states[b]}, left / static_cast<double>(runs_left), 1 + a * n + b);
      bool exact = two.has_value();
      for (std::size_t way = 0; way < 2 && two; ++way) {
        PairKinetics& pair = rates.kinetics.pairs[way == 0 ? a * (n - 1) + b - 1 : b * (n - 1) + a];
        exact = replace_if_better(pair.first_passage, two->pairs[way].first_passage, options.precision) && exact;
      }
      if (two) rates.kinetics.duration += two->duration;
      if (!exact) chained.push_back(fmt::format("'{}' and '{}'", states[a].name, states[b].name));
    }
  }
  if (!chained.empty()) {
    rates.warnings.push_back(fmt::format(
        "for lack of time, the first-passage times between {} take a run to forget its past in the other states. Raise "
        "--time-limit to do without that",
        fmt::join(chained, "; ")));
  }
  for (std::size_t i = 0; i < n; ++i) {
    // A state that holds most of the time lacks paths only because the others are out of reach.
    if (rates.kinetics.states[i].entries > 0 || rates.kinetics.states[i].population.value > 0.5) continue;
    rates.warnings.push_back(fmt::format(
        "no path reached the state '{}', so its rates are only bounds: check where it lies", states[i].name));
  }
  return rates;
}

}  // namespace sdgle
