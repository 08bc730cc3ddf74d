#include <gmock/gmock.h>

#include "analysis/rates.hpp"
#include "core/random.hpp"
#include "tests/report/known_systems.hpp"

namespace sdgle {
namespace {

std::vector<State> numbered_states(int count) {
  std::vector<State> states;
  states.reserve(count);
  for (int k = 0; k < count; ++k) states.push_back({std::to_string(k), {Region::ball({1.0 * k}, 0.2)}});
  return states;
}

// A chain of states, which hops along link k with the chance hops[k] a frame. The CV shows the state, but for a share
// `fooled` of the time it shows 0 for 1 and 1 for 0, and half of the time it lies between the states.
Trajectories blurred_chain(const std::vector<double>& hops, double fooled, std::size_t frames, std::uint64_t seed) {
  constexpr double kRecovery = 0.1;
  Random random(seed);
  std::vector<float> run(frames);
  std::size_t state = random.below(hops.size() + 1);
  bool wrong = false;
  for (float& x : run) {
    const double up = state < hops.size() ? hops[state] : 0;
    const double draw = random.uniform();
    if (draw < up) {
      ++state;
    } else if (state > 0 && draw < up + hops[state - 1]) {
      --state;
    }
    if (random.uniform() < kRecovery) wrong = random.uniform() < fooled;
    x = static_cast<float>(wrong && state < 2 ? 1 - state : state) + (random.uniform() < 0.5 ? 0.5F : 0);
  }
  return known::series(known::line(), 1, {run});
}

bool holds_rate(const Estimate& estimate, double truth) { return estimate.low <= truth && truth <= estimate.high; }

// 95 % of 100 trials, less three standard deviations.
constexpr int kRelaxationTrials = 100;
constexpr int kLeastHeld = 88;

TEST(RelaxationRate, SeesThroughRecrossing) {
  int held = 0;
  double sum = 0;
  for (int seed = 0; seed < kRelaxationTrials; ++seed) {
    const Rates rates = rates_of(blurred_chain({5e-4}, 0.1, 200'000, seed), numbered_states(2));
    const PairKinetics& pair = rates.kinetics.pairs[0];
    ASSERT_TRUE(pair.recrossing);
    held += holds_rate(pair.relaxation_rate, 5e-4) ? 1 : 0;
    sum += pair.relaxation_rate.value;
    if (seed > 0) continue;
    EXPECT_THAT(rates.warnings, ::testing::Contains(::testing::HasSubstr("mostly recrossing")));
    EXPECT_THAT(to_text(rates), ::testing::StartsWith("The relaxation rate from '0' to '1' is 0.000"));
  }
  EXPECT_GE(held, kLeastHeld);
  // Each rests on 100 transitions, and is good to about 20 %.
  EXPECT_NEAR(sum / kRelaxationTrials / 5e-4, 1, 4 * 0.2 / std::sqrt(kRelaxationTrials));
}

TEST(RelaxationRate, OfTrueStatesIsTheRateHoweverFewTheTransitions) {
  for (const std::size_t frames : {3000, 15'000, 50'000}) {
    int held = 0;
    for (int seed = 0; seed < kRelaxationTrials; ++seed) {
      const PairKinetics pair = rates_of(blurred_chain({2e-3}, 0, frames, seed), numbered_states(2)).kinetics.pairs[0];
      EXPECT_FALSE(pair.recrossing);
      held += holds_rate(pair.relaxation_rate, 2e-3) ? 1 : 0;
    }
    EXPECT_GE(held, kLeastHeld) << frames;
  }
}

TEST(RelaxationRate, BlamesOnlyThePairThatRecrosses) {
  const Kinetics kinetics = rates_of(blurred_chain({1e-3, 1e-4}, 0.05, 4'000'000, 1), numbered_states(3)).kinetics;
  const PairKinetics& blurred = kinetics.pairs[0];
  const PairKinetics& clear = kinetics.pairs[5];
  EXPECT_TRUE(blurred.recrossing);
  EXPECT_FALSE(clear.recrossing);
  EXPECT_NEAR(blurred.relaxation_rate.value / 1e-3, 1, 0.25);
  EXPECT_NEAR(clear.relaxation_rate.value / clear.rate.value, 1, 0.25);
}

TEST(RelaxationRate, IsNotSlowedByABasinThatNoStateNames) {
  const Kinetics kinetics = rates_of(blurred_chain({2e-2, 2e-4}, 0, 1'000'000, 1), numbered_states(2)).kinetics;
  EXPECT_FALSE(kinetics.pairs[0].recrossing);
  // The two exchange at 0.02 each way, some 10,000 times.
  EXPECT_NEAR(kinetics.pairs[0].relaxation_rate.value + kinetics.pairs[1].relaxation_rate.value, 0.04, 0.004);
}

// With little friction a run swings to and fro over the barrier before it settles. The two methods share no run.
TEST(RelaxationRate, OfSampledPathsIsThatOfCounting) {
  const Dynamics dynamics = known::dynamics({known::line("x", 1.8)}, {known::double_well(2.5)}, 0.15);
  const std::vector<State> wells = parse_states(dynamics.space, std::vector<std::string>{"A:-1:0.5", "B:1:0.5"});
  const auto by = [&](RateMethod method) {
    return rates_of(dynamics, wells, {.precision = 0.1, .seconds = 0, .method = method}).kinetics.pairs[0];
  };
  const PairKinetics counted = by(RateMethod::kDirect);
  const PairKinetics sampled = by(RateMethod::kRare);
  EXPECT_TRUE(counted.recrossing && sampled.recrossing);
  // 3.3 standard errors of two intervals of ±10 % and ±20 %.
  EXPECT_NEAR(std::log(sampled.relaxation_rate.value / counted.relaxation_rate.value), 0, 0.38);
}

}  // namespace
}  // namespace sdgle
