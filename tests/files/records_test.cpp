#include <numeric>

#include "core/random.hpp"
#include "tests/files/reading.hpp"

namespace sdgle::testing {
namespace {

// Diffusion in a parabola, of variance 1, which relaxes in 20 frames.
std::vector<double> diffusing(std::uint64_t seed, std::size_t frames = 20'000) {
  Random random(seed);
  std::vector<double> q(frames, random.normal());
  for (std::size_t k = 1; k < frames; ++k) q[k] = 0.95 * q[k - 1] + std::sqrt(1 - 0.95 * 0.95) * random.normal();
  return q;
}

Summary inspect_record(std::size_t frames, const std::function<double(int)>& value, std::size_t stride = 1) {
  const auto row = [&](int i) { return fmt::format("{} {:.6f}", i, value(i)); };
  return inspect_bytes(colvar_of(static_cast<int>(frames), row), {.accepts_coarse_frames = true, .stride = stride});
}

TEST(Records, ThatAreSoundStayQuiet) {
  for (std::uint64_t seed = 1; seed <= 8; ++seed) {
    const std::vector<double> q = diffusing(seed, 1000 * seed);
    EXPECT_THAT(inspect_record(q.size(), [&](int i) { return q[i]; }).doubts, IsEmpty());
    // A bound is no mark, and a transition no drift.
    EXPECT_THAT(inspect_record(q.size(), [&](int i) { return std::max(0.0, q[i] + 1.5); }).doubts, IsEmpty());
    EXPECT_THAT(
        inspect_record(q.size(), [&](int i) { return q[i] + (i > 800 * static_cast<int>(seed) ? 8 : 0); }).doubts,
        IsEmpty());
  }
}

TEST(Records, SmoothingIsNamedWithItsWidthAndAStride) {
  const std::vector<double> q = diffusing(1);
  for (const int width : {4, 25}) {
    const auto mean = [&](int i) { return std::accumulate(&q[i], &q[i + width], 0.0) / width; };
    const auto named = AllOf(HasSubstr(fmt::format("{} frames", width)), HasSubstr(fmt::format("--stride {}", width)));
    EXPECT_THAT(inspect_record(10'000, mean).doubts, Contains(named));
    EXPECT_THAT(inspect_record(10'000, mean, width).doubts, IsEmpty());
    const auto lines = [&](int i) { return std::lerp(q[i / width], q[i / width + 1], 1.0 * (i % width) / width); };
    EXPECT_THAT(inspect_record(10'000, lines).doubts, Contains(named));
  }
  EXPECT_THAT(inspect_bytes("@ title \"Pull Average COM\"\n" + wave_rows("{1} {2}\n")).doubts,
              ElementsAre(HasSubstr("is an average")));
}

TEST(Records, MarksOfLostFramesBecomeGaps) {
  const std::vector<double> q = diffusing(2);
  for (const double mark : {0.0, -9999.0, 512.0}) {
    const Summary summary =
        inspect_record(q.size(), [&](int i) { return i % 1000 >= 500 && i % 1000 < 503 ? mark : 20 + q[i]; });
    EXPECT_THAT(summary.doubts, ElementsAre(HasSubstr("60 frames")));
    EXPECT_EQ(summary.segments, 21U);
    EXPECT_GT(summary.space[0].lower, 14);
    EXPECT_LT(summary.space[0].upper, 26);
  }
  EXPECT_EQ(inspect_record(q.size(), [&](int i) { return i == 77 ? -1 : 20 + q[i]; }).segments, 2U);
  const Summary held = inspect_record(q.size(), [&](int i) { return q[i % 5000 / 100 == 7 ? i / 100 * 100 : i]; });
  EXPECT_THAT(held.doubts, ElementsAre(HasSubstr("396 frames stand still in 4 places")));
}

TEST(Records, ADriftIsNamedWithItsPlace) {
  const std::vector<double> q = diffusing(3);
  const auto doubt_of = [&](const std::function<double(int)>& drift) {
    const std::vector<std::string> doubts = inspect_record(q.size(), [&](int i) { return q[i] + drift(i); }).doubts;
    return doubts.size() == 1 ? doubts[0] : fmt::format("{} doubts", doubts.size());
  };
  const std::string late = doubt_of([](int i) { return std::max(0, i - 14'000) / 2000.0; });
  ASSERT_THAT(late, HasSubstr("from about "));
  // To within two of its forty blocks, and the rounding up.
  EXPECT_NEAR(std::stod(late.substr(late.find("from about ") + 11)), 14'000, 2000);
  EXPECT_THAT(doubt_of([](int i) { return 15 * std::exp((i - 20'000) / 150.0); }), HasSubstr("to its end"));
  // Under rare hops, which rule the means of blocks.
  const auto hops = [](int i) { return i / 700 % 2 == 0 ? -6 : 6; };
  EXPECT_THAT(doubt_of([&](int i) { return hops(i) + std::max(0, i - 14'000) / 400.0; }), HasSubstr("to its end"));
  EXPECT_THAT(doubt_of([](int i) { return i / 8000.0; }), HasSubstr("over most of the run"));
  EXPECT_THAT(doubt_of([](int i) { return std::max(0, 5000 - i) / 1500.0; }), HasSubstr("--skip"));
}

}  // namespace
}  // namespace sdgle::testing
