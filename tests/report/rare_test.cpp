#include <cmath>
#include <numbers>

#include <gmock/gmock.h>

#include "analysis/mechanism.hpp"
#include "analysis/rates.hpp"
#include "core/error.hpp"
#include "core/parallel.hpp"
#include "tests/report/known_systems.hpp"

namespace sdgle {
namespace {

using testing::HasSubstr;

constexpr double kMemoryRate = 4;

State state_at(const char* name, std::vector<double> centre, double radius = 0.3) {
  return {name, {Region::ball(std::move(centre), radius)}};
}

std::vector<State> two_wells() { return {state_at("A", {-1}), state_at("B", {1})}; }

Dynamics finely_stepped(Dynamics dynamics, double step) {
  dynamics.time_step = step;
  return dynamics;
}

Dynamics well_of(double barrier, double friction) {
  return finely_stepped(known::dynamics({known::line("x", 1.6)}, {known::double_well(barrier)}, friction), 0.02);
}

RateOptions by(RateMethod method, double precision, std::uint64_t seed = 1) {
  return {.precision = precision, .seconds = 0, .seed = seed, .method = method};
}

// exp(−U(0)) over its integral on the left, times the mean forward speed.
double tst_rate_of(double barrier) {
  double integral = 0;
  for (int k = 0; k < 3000; ++k) integral += 1e-3 * std::exp(-known::double_well(barrier)(1e-3 * (k + 0.5)).first);
  return std::exp(-barrier) / integral / std::sqrt(2 * std::numbers::pi);
}

// λ / ω, where λ² + λ K(λ) = ω² and K is the kernel's Laplace transform.
double grote_hynes(double barrier, double friction, double rate = kMemoryRate) {
  double lambda = 1;
  for (int k = 0; k < 500; ++k) lambda = (lambda + 4 * barrier / (lambda + friction * rate / (rate + lambda))) / 2;
  return lambda / std::sqrt(4 * barrier);
}

double half_width(const Estimate& estimate) { return std::log(estimate.high / estimate.low) / 2; }

// Within 3.3 standard errors of the two together.
void expect_same(const Estimate& a, const Estimate& b) {
  EXPECT_NEAR(std::log(a.value / b.value), 0, 1.7 * std::hypot(half_width(a), half_width(b)))
      << a.value << " " << b.value;
}

void expect_as_counted(const Dynamics& dynamics, const std::vector<State>& states, double every = 0) {
  RateOptions options = by(RateMethod::kDirect, 0.04);
  options.every = every;
  options.relaxation_precision = 0.7;
  const Kinetics counted = rates_of(dynamics, states, options).kinetics;
  options.method = RateMethod::kRare;
  const Kinetics sampled = rates_of(dynamics, states, options).kinetics;
  for (std::size_t k = 0; k < counted.pairs.size(); ++k) {
    expect_same(counted.pairs[k].first_passage, sampled.pairs[k].first_passage);
    if (counted.pairs[k].transitions < 100) continue;
    expect_same(counted.pairs[k].rate, sampled.pairs[k].rate);
    expect_same(counted.pairs[k].relaxation_rate, sampled.pairs[k].relaxation_rate);
    expect_same(counted.pairs[k].path_time, sampled.pairs[k].path_time);
  }
  for (std::size_t k = 0; k < states.size(); ++k) {
    expect_same(counted.states[k].population, sampled.states[k].population);
    EXPECT_NEAR(sampled.states[k].inside / counted.states[k].inside, 1, 0.1);
  }
}

TEST(RareRates, FollowGroteAndHynesAtTwentyFiveKT) {
  const Rates rates = rates_of(well_of(25, 12), two_wells(), by(RateMethod::kRare, 0.02));
  // The formula is itself off by about kT over the barrier.
  for (const PairKinetics& pair : rates.kinetics.pairs) {
    EXPECT_NEAR(pair.rate.value / (tst_rate_of(25) * grote_hynes(25, 12)), 1, 0.03 + 1.0 / 25);
  }
  EXPECT_TRUE(rates.warnings.empty());
}

TEST(RareRates, FollowKramersInAStrongFriction) {
  Dynamics dynamics = known::dynamics(
      {known::line("x", 1.6)}, {known::double_well(20)}, [](double) { return 60; }, 2000);
  dynamics.time_step = 0.01;
  dynamics.midpoint_bath = true;
  const double kramers = (std::sqrt(30 * 30 + 80) - 30) / std::sqrt(80);
  EXPECT_NEAR(rates_of(dynamics, two_wells(), by(RateMethod::kRare, 0.03)).kinetics.pairs[0].rate.value /
                  (tst_rate_of(20) * kramers),
              1, 0.05 + 1.0 / 20);
}

TEST(RareRates, IntervalsHoldTheTruthInSeventeenOfTwentySeeds) {
  const Dynamics dynamics = well_of(14, 8);
  const double truth = rates_of(dynamics, two_wells(), by(RateMethod::kRare, 0.01, 100)).kinetics.pairs[0].rate.value;
  int held = 0;
  for (std::uint64_t seed = 1; seed <= 20; ++seed) {
    const Estimate rate = rates_of(dynamics, two_wells(), by(RateMethod::kRare, 0.1, seed)).kinetics.pairs[0].rate;
    held += rate.low < truth && truth < rate.high ? 1 : 0;
  }
  EXPECT_GE(held, 17);
}

TEST(RareRates, AgreeWithCountingBetweenRanges) {
  const auto expect_between = [](const Dynamics& dynamics, const std::vector<std::string>& texts) {
    expect_as_counted(dynamics, parse_states(dynamics.space, texts));
  };
  expect_between(well_of(3, 2), {"A:x=-inf..-0.6", "B:x=0.8..inf"});
  expect_between(known::dynamics({known::angle()}, {known::two_fold(3)}, 2), {"A:phi=-0.3..0.6", "B:phi=2.5..-2.8"});
}

TEST(RareRates, AgreeWithCountingBetweenFramesThatLeapTheBarrier) {
  expect_as_counted(well_of(3, 2), two_wells(), 1.5);
}

TEST(RareRates, AgreeWithCountingUnderASlowMemory) {
  expect_as_counted(known::dynamics(
                        {known::line("x", 1.8)}, {known::double_well(2)}, [](double) { return 200; }, 0.05),
                    two_wells());
}

// At this friction a run often flies through the next well, so a Markov chain of the states would miss the times.
TEST(RareRates, AgreeWithCountingForThreeStatesOnACircle) {
  const known::Potential three = [](double x) {
    return std::pair(-1.5 * std::cos(3 * x) + 0.5 * std::sin(x), 4.5 * std::sin(3 * x) + 0.5 * std::cos(x));
  };
  expect_as_counted(known::dynamics({known::angle()}, {three}, 0.4),
                    {state_at("A", {0}), state_at("B", {2.1}), state_at("C", {-2.1})});
}

TEST(RareRates, AgreeWithCountingWhereTheMemoryIsNotReversible) {
  Dynamics dynamics = well_of(3, 1);
  dynamics.memory_size = 2;
  dynamics.memory = [](std::span<const double> points, std::span<double> values) {
    for (std::size_t k = 0; k < points.size(); ++k) {
      std::ranges::copy(std::array{3 * std::cos(2 * points[k]), 3 * std::sin(2 * points[k]), -0.5, 3.0, -3.0, -0.5},
                        &values[6 * k]);
    }
  };
  expect_as_counted(dynamics, two_wells());
}

TEST(RareRates, OtherCvsThatDoNotTakePartChangeNothing) {
  const Estimate alone = rates_of(well_of(16, 8), two_wells(), by(RateMethod::kRare, 0.03)).kinetics.pairs[0].rate;
  const Dynamics three =
      finely_stepped(known::dynamics({known::line("y"), known::line("x", 1.6), known::line("z")},
                                     {known::harmonic(), known::double_well(16), known::harmonic()}, 8),
                     0.02);
  const std::vector states{state_at("A", {0, -1, 0}, 0.6), state_at("B", {0, 1, 0}, 0.6)};
  expect_same(alone, rates_of(three, states, by(RateMethod::kRare, 0.06)).kinetics.pairs[0].rate);
}

// Three equal wells in a row: half of the runs that reach the middle one go on, and its time belongs to either side.
TEST(RareRates, PassThroughADeepBasinThatHoldsNoState) {
  const known::Potential row = [](double x) {
    const double beyond = x - std::clamp(x, -2.6, 2.6);
    return std::pair(-9 * std::cos(3 * x) + 100 * beyond * beyond, 27 * std::sin(3 * x) + 200 * beyond);
  };
  const Dynamics dynamics = finely_stepped(known::dynamics({known::line()}, {row}, 15), 0.02);
  const State a = state_at("A", {-2.094});
  const State b = state_at("B", {2.094});
  const Estimate hop =
      rates_of(dynamics, std::vector{a, state_at("C", {0}), b}, by(RateMethod::kRare, 0.04)).kinetics.pairs[0].rate;
  const PairKinetics across = rates_of(dynamics, std::vector{a, b}, by(RateMethod::kRare, 0.04)).kinetics.pairs[0];
  expect_same(across.rate, {hop.value / 3, hop.low / 3, hop.high / 3});
  EXPECT_NEAR(across.path_time.value * 2 * hop.value, 1, 0.1);
}

TEST(RareRates, AreChosenOnlyWhereCountingIsSlowAndSaySo) {
  EXPECT_EQ(rates_of(well_of(2, 3), two_wells(), by(RateMethod::kAuto, 0.1)).method, RateMethod::kDirect);
  const Rates rates = rates_of(well_of(20, 3), two_wells(), by(RateMethod::kAuto, 0.1));
  EXPECT_EQ(rates.method, RateMethod::kRare);
  EXPECT_THAT(to_text(rates), HasSubstr("counting would be slow"));
}

TEST(RareRates, AreTheSameAtAnyThreadCount) {
  const auto text = [](int threads) {
    set_threads(threads);
    return to_json(rates_of(well_of(10, 3), two_wells(), by(RateMethod::kRare, 0.05))).text();
  };
  EXPECT_EQ(text(1), text(3));
}

TEST(RareRates, GiveABoundForAStateThatIsNeverReached) {
  const Rates rates =
      rates_of(well_of(3, 3), std::vector{state_at("A", {0}, 1.2), state_at("far", {9})}, by(RateMethod::kRare, 0.1));
  const PairKinetics& pair = rates.kinetics.pairs[0];
  EXPECT_EQ(pair.transitions, 0);
  EXPECT_GT(pair.rate.high, 0);
  EXPECT_LT(pair.rate.high, 1e-6);
  EXPECT_THAT(to_text(rates), HasSubstr("< "));
  EXPECT_THAT(rates.warnings, testing::ElementsAre(HasSubstr("no path reached the state 'far'")));
}

TEST(RareRates, UnderAForceAreThoseOfTheTiltedWell) {
  RateOptions options = by(RateMethod::kRare, 0.04);
  const Dynamics tilted =
      finely_stepped(known::dynamics({known::line("x", 1.6)}, {known::double_well(12, -2)}, 5), 0.02);
  const Kinetics expected = rates_of(tilted, two_wells(), options).kinetics;
  options.force = {2};
  options.seed = 2;
  const Kinetics pulled = rates_of(well_of(12, 5), two_wells(), options).kinetics;
  for (const std::size_t k : {0, 1}) expect_same(pulled.pairs[k].rate, expected.pairs[k].rate);
  const Dynamics circle = known::dynamics({known::angle()}, {known::two_fold(4)}, 1);
  EXPECT_THROW(rates_of(circle, two_wells(), options), UsageError);
}

TEST(Mechanism, HasTheTransmissionOfGroteAndHynesAndASymmetricCommittor) {
  const Dynamics dynamics = well_of(20, 12);
  const RateOptions options = by(RateMethod::kRare, 0.05);
  const Rates rates = rates_of(dynamics, two_wells(), options);
  const Mechanism mechanism = mechanism_of(dynamics, rates, options);
  ASSERT_EQ(mechanism.routes.size(), 1);
  const Route& route = mechanism.routes[0];
  EXPECT_NEAR(route.tst_rate / tst_rate_of(20), 1, 0.05);
  EXPECT_NEAR(route.rate.value / route.tst_rate / grote_hynes(20, 12), 1, 0.1);
  const std::vector<double>& committor = mechanism.views[0].committors[1];
  const std::size_t middle = committor.size() / 2;
  EXPECT_NEAR(committor[middle - 1] + committor[middle], 1, 0.1);
  EXPECT_LT(committor[middle - 15], 0.02);
  EXPECT_GT(committor[middle + 15], 0.98);
  EXPECT_FALSE(mechanism_report(mechanism, rates).figure("transition_paths").panels.empty());

  Rates nominal = rates;
  nominal.nominal_mass = true;
  EXPECT_TRUE(std::isnan(mechanism_of(dynamics, nominal, options).routes.at(0).tst_rate));
}

// The two barriers of a circle differ by 1 kT, and have nearly the same shape.
TEST(Mechanism, SharesThePathsBetweenChannelsByTheirHeights) {
  const known::Potential uneven = [](double x) {
    return std::pair(-6 * std::cos(2 * x) + 0.5 * std::sin(x), 12 * std::sin(2 * x) + 0.5 * std::cos(x));
  };
  const Dynamics dynamics = known::dynamics({known::angle(), known::line("y")}, {uneven, known::harmonic()}, 4);
  const RateOptions options = by(RateMethod::kRare, 0.1);
  const Rates rates =
      rates_of(dynamics, std::vector{state_at("A", {0, 0}, 0.6), state_at("B", {3.14, 0}, 0.6)}, options);
  const std::vector<Channel> channels = mechanism_of(dynamics, rates, options).routes.at(0).channels;
  ASSERT_EQ(channels.size(), 2);
  EXPECT_NEAR(channels[0].saddle[0], -std::numbers::pi / 2, 0.1);
  EXPECT_NEAR(channels[0].share.value, 1 / (1 + std::exp(-1)), channels[0].share.high - channels[0].share.low);
}

}  // namespace
}  // namespace sdgle
