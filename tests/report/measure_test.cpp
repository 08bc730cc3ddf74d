#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <omp.h>

#include "core/error.hpp"
#include "core/random.hpp"
#include "simulation/measure/correlation.hpp"
#include "simulation/measure/durations.hpp"
#include "simulation/measure/landscape.hpp"
#include "simulation/measure/slices.hpp"
#include "tests/report/known_systems.hpp"

namespace sdgle {
namespace {

using ::testing::DoubleNear;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

// Independent normal numbers as q, on a line and on a circle, and v = (a, (a + b) exp(x / 4)).
Trajectories white_noise_frames(const std::vector<std::size_t>& lengths) {
  Trajectories data{{known::line(), known::angle()}, 0.5, {}};
  Random random(7);
  for (const std::size_t frames : lengths) {
    Segment& segment = data.segments.emplace_back(2, frames);
    random.fill_normal(segment.positions);
    random.fill_normal(segment.velocities);
    for (std::size_t i = 0; i < frames; ++i) {
      segment.q(1)[i] = static_cast<float>(data.space[1].wrap(3 + 0.5 * segment.q(1)[i]));
      segment.v(1)[i] = (segment.v(0)[i] + segment.v(1)[i]) * std::exp(segment.q(0)[i] / 4);
    }
  }
  return data;
}

TEST(States, AreReadWithPiOwnRadiiAndSeveralRegions) {
  const std::vector<State> states =
      parse_states({known::line(), known::angle()}, std::vector<std::string>{"a:-1,pi/2:0.5", "b:1,0:0.2,inf:2,0:0.1"});
  EXPECT_THAT(states[0].regions[0].centre, ElementsAre(-1, DoubleNear(1.570796, 1e-6)));
  EXPECT_THAT(states[0].regions[0].radius, ElementsAre(0.5, 0.5));
  EXPECT_THAT(states[1].regions[0].radius, ElementsAre(0.2, INFINITY));
  EXPECT_THAT(states[1].regions[1].centre, ElementsAre(2, 0));
}

TEST(States, ARangeHoldsItsEndsAndCornersAndWraps) {
  Space space{known::line(), known::angle()};
  space[0].name = "d(1,2):x";
  space[1].name = "phi";
  const auto holds = [&](std::string_view text, float x, float phi) {
    Segment frame(2, 1);
    frame.positions = {x, phi};
    return std::ranges::any_of(parse_region(space, text).regions, [&](const Region& region) {
      float distance = 0;
      scaled_distances(space, region, frame, 0, 1, {&distance, 1});
      return distance < 1;
    });
  };
  EXPECT_TRUE(holds("d(1,2):x=0.1..0.9,phi=0..1", 0.9F, 0.99F));
  EXPECT_TRUE(holds("0=0.1..0.9", 0.1F, -3));
  EXPECT_FALSE(holds("0=0.1..0.9,phi=0..1", 0.5F, 1.001F));
  EXPECT_TRUE(holds("0=-inf..0.7", -1e30F, 0));
  EXPECT_FALSE(holds("0=-inf..0.7", 0.70001F, 0));
  EXPECT_TRUE(holds("0=50..inf", 1e6F, 0));
  for (const char* round_the_back : {"phi=2.5..-2", "phi=2.5..4.2832", "phi=2.5..inf:phi=-inf..-2"}) {
    for (const float phi : {2.4F, 2.6F, 3.14F, -3.14F, -2.1F, -1.9F, 0.0F})
      EXPECT_EQ(holds(round_the_back, 0, phi), phi > 2.5 || phi < -2) << round_the_back << " at " << phi;
  }
  EXPECT_THROW(parse_region(space, "0=1..0"), UsageError);
  EXPECT_THROW(parse_region({{"col1"}, {"col2"}}, "1=0..1"), UsageError);
  // These only touch, and the ball passes by the box's corner.
  EXPECT_NO_THROW(parse_states(space, std::vector<std::string>{"a:0=-inf..0,phi=0..pi", "b:0=0..inf,phi=1..2",
                                                               "c:0=-inf..0,phi=-pi..0", "d:0.4,0.6:0.39,0.39"}));
  EXPECT_FALSE(overlap(space, parse_region(space, "0=0..1,phi=0..1").regions[0], Region::ball({1.3, 1.4}, 0.499)));
  EXPECT_TRUE(overlap(space, parse_region(space, "0=0..1,phi=0..1").regions[0], Region::ball({1.3, 1.4}, 0.501)));
}

TEST(States, MistakesAreNamed) {
  const std::vector<std::pair<std::vector<std::string>, std::string>> cases = {
      {{"a:1"}, "NAME:CENTRE:RADIUS"},
      {{":1:1"}, "NAME:CENTRE:RADIUS"},
      {{"a:x:1"}, "'x' is not a number"},
      {{"a:nan:1"}, "not a number"},
      {{"a:inf:1"}, "finite"},
      {{"a:1,2:1"}, "needs 1 number"},
      {{"a:1:0"}, "above 0"},
      {{"a:1:1,1"}, "one radius"},
      {{"a:z=0..1"}, "no CV 'z'"},
      {{"a:0..1"}, "expected CV=LOW..HIGH"},
      {{"a:0=0..1,"}, "expected CV=LOW..HIGH"},
      {{"a:0=1"}, "expected LOW..HIGH"},
      {{"a:0=0...1"}, "expected LOW..HIGH"},
      {{"a:0=1..1"}, "is empty"},
      {{"a:0=inf..1"}, "is empty"},
      {{"a:0=-90..-30"}, "check the unit"},
      {{"a:0=0..1,0=2..3"}, "join them by ':'"},
      {{"a:0=2..-2", "b:0=-2.1..0"}, "'a' and 'b' overlap"},
      {{"a:0=2..3", "b:-3:0.3"}, "'a' and 'b' overlap"},
      {{"a:0:0.1", "a:1:0.1"}, "two states are named 'a'"},
      {{"a:3:0.2", "b:-3:0.2"}, "'a' and 'b' overlap"}};
  for (const auto& mistake : cases) {
    EXPECT_THAT([&] { parse_states({known::angle()}, mistake.first); },
                ::testing::ThrowsMessage<UsageError>(HasSubstr(mistake.second)));
  }
}

TEST(States, OverlapIsExactForBallsAndEllipses) {
  const Space plane{known::line(), known::line()};
  EXPECT_FALSE(overlap(plane, Region::ball({0, 0}, 1), Region::ball({3, 4}, 4)));
  EXPECT_TRUE(overlap(plane, Region::ball({0, 0}, 1), Region::ball({3, 4}, 4.001)));
  EXPECT_FALSE(overlap(plane, {{0, 0}, {5, 0.1}}, {{0, 1.2}, {0.1, 1}}));
  EXPECT_TRUE(overlap(plane, {{0, 0}, {INFINITY, 0.3}}, {{50, 1.2}, {0.1, 1}}));
}

TEST(Density, CountsHandMadeFrames) {
  EXPECT_THAT(density(known::series(known::line(), 1, {{0.1F, 0.6F, 0.7F}, {-0.2F, 1.0F}}), {{0, 0, 1, 2}}),
              ElementsAre(0.2, 0.4));
  // On an axis from 0 to 2π, −1 is in the second half.
  EXPECT_THAT(density(known::series(known::angle(), 1, {{-1, 1, 2, 3}}), {{0, 0, known::kTurn, 2}}),
              ElementsAre(0.75, 0.25));
}

TEST(Density, MapMassAndCentringFollowTheirLaws) {
  const Trajectories data = white_noise_frames({300'000, 100'000});
  const double error = 4 / std::sqrt(400'000.0);
  // P(0 < x < 1) = 0.34134 and P(1 < x < 2) = 0.13591, times the same for the angle's deviation from 3.
  EXPECT_THAT(density(data, {{0, 0, 2, 2}, {1, 3, 3.5, 1}}),
              ElementsAre(DoubleNear(0.11651, error / 3), DoubleNear(0.04639, error / 3)));
  // Near x = 0, ⟨v vᵀ⟩ = [[1, 1], [1, 2]]; 8 % of the frames are there.
  const double rough = 4 * 6 * std::sqrt(2 / 32'000.0);
  EXPECT_THAT(local_mass(data, {{0, -0.1, 0.1, 1}}, 3, 100),
              ElementsAre(DoubleNear(6, rough), DoubleNear(-3, rough), DoubleNear(-3, rough), DoubleNear(3, rough)));
  EXPECT_TRUE(std::isnan(local_mass(data, {{0, 4, 5, 1}}, 3, 100)[0]));
  const Centring centring = centring_of(data);
  EXPECT_NEAR(data.space[1].difference(centring.mean[1], 3), 0, error);
  EXPECT_THAT(centring.deviation, ElementsAre(DoubleNear(1, error), DoubleNear(0.5, error)));
}

TEST(Correlation, EqualsThePlainSumAcrossStretchesAndSegments) {
  const Trajectories data = white_noise_frames({140'001, 50, 20'000});
  const Centring centring = centring_of(data);
  const std::vector<Region> region{Region::ball({0.5, -3.1}, 0.4)};
  for (const std::size_t stride : {1, 3}) {
    const std::size_t lag = 69;
    double velocity = 0;
    double position = 0;
    std::size_t origins = 0;
    for (const Segment& run : data.segments) {
      for (std::size_t t = 0; t + lag * stride < run.frames; t += stride) {
        if (std::hypot(run.q(0)[t] - 0.5, data.space[1].difference(run.q(1)[t], -3.1)) >= 0.4) continue;
        velocity += run.v(1)[t + lag * stride] * run.v(0)[t];
        position +=
            data.space[1].difference(run.q(1)[t + lag * stride], centring.mean[1]) * (run.q(0)[t] - centring.mean[0]);
        ++origins;
      }
    }
    const TimeCorrelation found = velocity_correlations(data, region, {lag + 1, stride})[0];
    EXPECT_EQ(found.origins, origins);
    EXPECT_EQ(found.dt, 0.5 * static_cast<double>(stride));
    EXPECT_NEAR(found.entry(1, 0)[lag], velocity / static_cast<double>(origins), 1e-6);
    EXPECT_NEAR(position_correlations(data, centring, region, {lag + 1, stride})[0].entry(1, 0)[lag],
                position / static_cast<double>(origins), 1e-6);
  }
}

TEST(Correlation, OfAnAutoregressiveSeriesDecaysGeometricallyOnAnyThreads) {
  Trajectories data = known::series(known::line(), 1, {std::vector<float>(600'000)});
  std::vector<float>& v = data.segments[0].velocities;
  Random(3).fill_normal(v);
  for (std::size_t i = 1; i < v.size(); ++i) v[i] = 0.8F * v[i - 1] + 0.6F * v[i];
  const auto on_threads = [&](int threads) {
    const int before = omp_get_max_threads();
    omp_set_num_threads(threads);
    TimeCorrelation result = velocity_correlations(data, std::vector{everywhere(data.space)}, {12, 1, 200'000})[0];
    omp_set_num_threads(before);
    return result.values;
  };
  const std::vector<double> found = on_threads(1);
  // Σ C² = 4.6 over all lags.
  for (std::size_t lag = 0; lag < 12; ++lag)
    EXPECT_NEAR(found[lag], std::pow(0.8, lag), 4 * std::sqrt(2 * 4.6 / 600'000));
  EXPECT_EQ(found, on_threads(3));
}

TEST(Correlation, MemoryFunctionOfADampedCosineIsExponential) {
  // k(t) = 5 exp(−2t) gives C(t) = exp(−t) (cos 2t + sin(2t) / 2).
  std::vector<double> correlation(200);
  for (std::size_t i = 0; i < correlation.size(); ++i) {
    const double t = 0.01 * static_cast<double>(i);
    correlation[i] = std::exp(-t) * (std::cos(2 * t) + std::sin(2 * t) / 2);
  }
  const std::vector<double> kernel = memory_function(correlation, 0.01);
  for (const std::size_t i : {0, 1, 30, 150})
    EXPECT_NEAR(kernel[i], 5 * std::exp(-0.02 * (static_cast<double>(i) + 0.5)), 0.05);
}

TEST(Durations, OnlyCompleteExcursionsCountAndCrossingsAreInterpolated) {
  const Trajectories data = known::series(known::line(), 2, {{5, 0, 4, 2, 0, 2}, {2, 0, 2, 0}});
  EXPECT_THAT(dwell_times(data, 0, 1), ElementsAre(4.5, 2));
  EXPECT_THROW(dwell_times(known::series(known::angle(), 1, {{0, 2, 0}}), 0, 1), UsageError);
}

TEST(Durations, DistanceAndDensityOfHandMadeSamples) {
  EXPECT_DOUBLE_EQ(ks_distance({1, 2, 3, 4}, {3, 4}), 0.5);
  EXPECT_EQ(ks_distance({0.1 + 0.2, 1}, {0.3, 1}), 0);
  EXPECT_EQ(ks_distance({}, {1}), 1);
  EXPECT_THAT(duration_density({0.5, 1, 3, 9}, 4, 2), ElementsAre(0.25, 0.125));
}

TEST(Slices, CutAcrossSegmentsAndThin) {
  const Trajectories part = slice(known::series(known::line(), 1, {{0, 1, 2, 3}, {4, 5, 6, 7}}), 1, 6, 2);
  EXPECT_EQ(part.dt, 2);
  ASSERT_EQ(part.segments.size(), 2U);
  EXPECT_THAT(part.segments[0].positions, ElementsAre(1, 3));
  EXPECT_THAT(part.segments[1].positions, ElementsAre(4));
}

TEST(Landscape, FindsOneBasinAcrossTheSeamAndASmallSecondOne) {
  Trajectories data = white_noise_frames({100'000});
  EXPECT_EQ(Landscape(data, centring_of(data)).basins().size(), 1U);
  for (std::size_t i = 0; i < 3000; ++i) {
    data.segments[0].q(0)[i] *= 0.3F;
    data.segments[0].q(1)[i] = static_cast<float>(0.4 * data.space[1].difference(data.segments[0].q(1)[i], 3));
  }
  const std::vector<Region> basins = Landscape(data, centring_of(data)).basins();
  ASSERT_EQ(basins.size(), 2U);
  EXPECT_NEAR(data.space[1].difference(basins[0].centre[1], 3), 0, 0.25);
  EXPECT_THAT(basins[1].centre, ElementsAre(DoubleNear(0, 0.2), DoubleNear(0, 0.15)));
}

}  // namespace
}  // namespace sdgle
