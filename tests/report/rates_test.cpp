#include "analysis/rates.hpp"

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "core/error.hpp"
#include "core/random.hpp"
#include "tests/report/known_systems.hpp"

namespace sdgle {
namespace {

std::vector<State> states_at(const std::vector<double>& centres, double radius) {
  std::vector<State> states;
  states.reserve(centres.size());
  for (const double centre : centres)
    states.push_back({std::string(1, static_cast<char>('a' + states.size())), {Region::ball({centre}, radius)}});
  return states;
}

bool holds(const Estimate& estimate, double truth) { return estimate.low <= truth && truth <= estimate.high; }

// 95 % of 400 trials, less three standard deviations.
constexpr int kCoverageTrials = 400;
constexpr int kLeastCovered = 367;

TEST(Transitions, OfAHandMadeRun) {
  // Frame:                        0     1  2     3  4     5     6  7  8  9     10
  const std::vector<float> run = {0.5F, 0, 0.5F, 0, 0.5F, 0.5F, 1, 2, 2, 0.5F, 0};
  const Transitions found = count_transitions(known::series(known::line(), 2, {run}), states_at({0, 1, 2}, 0.2), 3);
  const Tally total = total_of(found.blocks);
  EXPECT_THAT(total.transitions, ::testing::ElementsAre(0, 1, 0, 0, 0, 1, 1, 0, 0));
  EXPECT_THAT(total.held, ::testing::ElementsAre(10, 2, 6));
  EXPECT_THAT(total.inside, ::testing::ElementsAre(6, 2, 4));
  EXPECT_THAT(found.paths[1], ::testing::ElementsAre(6));  // From frame 3, its last in a, to frame 6.
  const PairKinetics a_to_c = estimate_kinetics(found.blocks).pairs[1];
  EXPECT_EQ(a_to_c.rate.value, 0);
  EXPECT_DOUBLE_EQ(a_to_c.first_passage.value, 12);  // From frame 1 to frame 7, by way of b.
}

TEST(Transitions, DoNotCrossFromOneSegmentToTheNext) {
  const Rates rates = rates_of(known::series(known::angle(), 1, {{3.1F, -3.1F}, {0, 0}}), states_at({3.14, 0}, 0.2));
  EXPECT_EQ(rates.kinetics.pairs[0].transitions, 0U);
  EXPECT_EQ(rates.kinetics.states[0].inside, 0.5);
}

TEST(Transitions, PiecesOfAnySizeGiveTheSameTally) {
  Trajectories data = known::series(known::line(), 0.5, {std::vector<float>(5000)});
  Random(5).fill_normal(data.segments[0].positions);
  const std::vector<State> states = states_at({-2, 0.5, 2}, 0.3);
  TransitionCounter counter(data.space, states, data.dt);
  Tally streamed(3);
  for (std::size_t at = 0, size = 1; at < 5000; at += size, size *= 3)
    counter.add(data.segments[0], at, std::min(size, 5000 - at), streamed);
  const Tally whole = total_of(count_transitions(data, states).blocks);
  EXPECT_GT(whole.transitions[2], 10);
  for (const auto member :
       {&Tally::held, &Tally::transitions, &Tally::path_time, &Tally::passages, &Tally::passage_time})
    EXPECT_EQ(streamed.*member, whole.*member);
}

TEST(Intervals, MatchTheTablesOfPoissonAndStudent) {
  const Estimate none = estimate_rate(std::vector{0.0}, std::vector{1.0});
  EXPECT_EQ(none.low, 0);
  EXPECT_NEAR(none.high, 3.689, 0.03);
  const Estimate ten = estimate_rate(std::vector{10.0}, std::vector{2.0});
  EXPECT_NEAR(ten.low, 4.795 / 2, 0.01);
  EXPECT_NEAR(ten.high, 18.39 / 2, 0.01);
  EXPECT_NEAR(student_95(5), 2.5706, 1e-3);
  EXPECT_NEAR(student_95(19), 2.0930, 1e-3);
}

// Jumps between 0 and 1 after geometric stays, with a geometric number of frames on the way. A share of the stays
// at 0 falls into a trap that is 50 times as long, which makes the transitions come in bursts.
struct JumpProcess {
  double stay = 0;
  double trapped = 0;
  static constexpr double kWay = 4;

  [[nodiscard]] Trajectories run(std::size_t frames, Random random) const {
    std::vector<float> q;
    const auto wait = [&](double mean, float place) {
      q.insert(q.end(), 1 + static_cast<std::size_t>(std::log(random.uniform()) / std::log(1 - 1 / mean)), place);
    };
    while (q.size() < 3 * frames) {
      wait(random.uniform() < trapped ? 50 * stay : stay, 0);
      wait(kWay, 0.5);
      wait(2 * stay, 1);
      wait(kWay, 0.5);
    }
    q.resize(3 * frames);
    return known::series(known::line(), 1, {{q.end() - static_cast<std::ptrdiff_t>(frames), q.end()}});
  }

  [[nodiscard]] std::array<int, 4> coverage(std::size_t frames) const {
    const double first = stay * (1 + 49 * trapped) + kWay;
    const double second = 2 * stay + kWay;
    std::array<int, 4> covered{};
    for (int trial = 0; trial < kCoverageTrials; ++trial) {
      const Kinetics found = rates_of(run(frames, Random(11, trial)), states_at({0, 1}, 0.2)).kinetics;
      covered[0] += holds(found.pairs[0].rate, 1 / first) ? 1 : 0;
      covered[1] += holds(found.pairs[1].first_passage, second) ? 1 : 0;
      covered[2] += holds(found.pairs[0].path_time, kWay + 1) ? 1 : 0;
      covered[3] += holds(found.states[0].population, first / (first + second)) ? 1 : 0;
    }
    return covered;
  }
};

TEST(Intervals, HoldTheTruthWithThreeEvents) {
  EXPECT_THAT((JumpProcess{200, 0}.coverage(2000)), ::testing::Each(::testing::Ge(kLeastCovered)));
}

TEST(Intervals, HoldTheTruthWithManyEventsAndAreNotIdlyWide) {
  const std::array<int, 4> covered = JumpProcess{20, 0}.coverage(20'000);
  EXPECT_THAT(covered, ::testing::Each(::testing::AllOf(::testing::Ge(kLeastCovered), ::testing::Lt(kCoverageTrials))));
}

TEST(Intervals, HoldTheTruthWhenEventsComeInBursts) {
  EXPECT_THAT((JumpProcess{5, 0.05}.coverage(60'000)), ::testing::Each(::testing::Ge(kLeastCovered)));
}

TEST(Rates, OfAStronglyDampedDoubleWellFollowFromItsFirstPassageIntegral) {
  // Overdamped, T = γ ∫ dy exp(U(y)) ∫^y dx exp(−U(x)) between the states' edges.
  const double friction = 20;
  const known::Potential well = known::double_well(1);
  double passage = 0;
  double behind = 0;
  for (int step = -3000; step < 700; ++step) {
    const double energy = well(1e-3 * step).first;
    behind += 1e-3 * std::exp(-energy);
    if (step >= -700) passage += 1e-3 * friction * std::exp(energy) * behind;
  }
  const Dynamics dynamics = known::dynamics(
      {known::line()}, {well}, [=](double) { return friction; }, 50);
  const Rates rates = rates_of(dynamics, states_at({-1, 1}, 0.3), {.precision = 0.04, .seconds = 0, .every = 0.05});
  EXPECT_LE(rates.precision, 0.04);
  EXPECT_GT(rates.precision, 0.03);
  EXPECT_THAT(rates.warnings, ::testing::IsEmpty());
  // Inertia moves each edge out by Milne's length 1.46 / γ, which is 10 % of the distance between them.
  EXPECT_NEAR(rates.kinetics.pairs[0].first_passage.value / passage, 1.06, 0.1);
  EXPECT_NEAR(rates.kinetics.states[0].population.value, 0.5, 0.03);
}

TEST(Rates, ALimitEndsTheSearchForAnUnreachableStateAndSaysSo) {
  const Dynamics dynamics = known::dynamics({known::line()}, {known::harmonic()}, 1.0);
  const Rates rates = rates_of(dynamics, states_at({0, 30}, 0.3), {.seconds = 0, .time = 640});
  EXPECT_NEAR(rates.kinetics.duration, 640, 4);
  EXPECT_EQ(rates.kinetics.pairs[0].rate.value, 0);
  EXPECT_THAT(rates.warnings, ::testing::IsSupersetOf(
                                  {::testing::HasSubstr("'b' was never visited"), ::testing::HasSubstr("time limit")}));
  EXPECT_THAT(to_json(rates).text(), ::testing::HasSubstr("\"high\": null"));
  EXPECT_THROW(rates_of(dynamics, states_at({0}, 0.3), {}), UsageError);
}

TEST(Rates, TheScatterOfRefitsWidensTheInterval) {
  const auto with_barrier = [](double barrier) {
    return known::dynamics({known::line()}, {known::double_well(barrier)}, 1.0);
  };
  const RateOptions options{.precision = 0.04, .seconds = 0};
  const std::vector<State> states = states_at({-1, 1}, 0.3);
  const std::array barriers = {1.5, 2.0, 2.5};
  Rates rates = rates_of(with_barrier(2), states, options);
  const double before = rates.kinetics.pairs[0].rate.value;
  const double spread = std::log(rates_of(with_barrier(1.5), states, options).kinetics.pairs[0].rate.value /
                                 rates_of(with_barrier(2.5), states, options).kinetics.pairs[0].rate.value) /
                        2;
  add_fit_uncertainty(
      rates, [&](std::size_t index) { return with_barrier(barriers.at(index)); }, 3, options);
  const Estimate& rate = rates.kinetics.pairs[0].rate;
  EXPECT_EQ(rate.value, before);
  // Each rate has a standard error of 2 %, and so has the difference of the two spreads.
  EXPECT_NEAR(std::log(rate.high / rate.value) / 4.303, spread, 4 * 0.02);
  EXPECT_THAT(rates.warnings, ::testing::IsEmpty());

  Rates other = rates_of(with_barrier(1), states, options);
  add_fit_uncertainty(
      other, [&](std::size_t) { return with_barrier(2); }, 3, options);
  EXPECT_THAT(other.warnings, ::testing::Contains(::testing::HasSubstr("--data")));
}

}  // namespace
}  // namespace sdgle
