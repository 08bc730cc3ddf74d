#include "core/random.hpp"
#include "tests/files/reading.hpp"

namespace sdgle::testing {
namespace {

const ReadOptions kAnyFrames{.accepts_coarse_frames = true};

std::string colvar_of_values(const std::function<double(int)>& value, int digits = 6) {
  return colvar_of(3000, [&](int frame) { return fmt::format("{} {:.{}f}", frame, value(frame), digits); });
}

TEST(CoarseFrames, AreReadWholeAsPositionsAlone) {
  const std::string coarse = colvar_of_values([](int frame) { return std::sin(1.3 * frame); });
  EXPECT_THAT(inspect_bytes(coarse, kAnyFrames).positions_alone, HasSubstr("frames of x are too coarse"));
  const Trajectories data = read_bytes(coarse, kAnyFrames);
  EXPECT_THAT(segment_lengths(data), ElementsAre(3000));
  EXPECT_FALSE(data.has_velocities());
  EXPECT_THAT(data.with(data.segments).why_no_velocities(), HasSubstr("frames of x are too coarse"));
  EXPECT_NEAR(data.segments[0].q(0)[7], std::sin(9.1), 1e-6);

  EXPECT_THAT(inspect_bytes(colvar_of_values(wave_x), kAnyFrames).positions_alone, IsEmpty());
  EXPECT_TRUE(read_bytes(colvar_of_values(wave_x), kAnyFrames).has_velocities());
}

TEST(CoarseFrames, AreNotWhatRoundingOrJumpsLookLike) {
  EXPECT_THAT(refusal_of(colvar_of_values([](int frame) { return wave_x(0.2 * frame); }, 1), kAnyFrames),
              HasSubstr("too few digits"));
  // Too many jumps for any to stand out as the joint of two runs.
  const std::string jumping = colvar_of_values(
      [](int frame) { return 0.01 * wave_x(frame) + (frame / 20 % 2 == 0 ? 0 : 3) + 0.001 * (frame % 20); });
  const Summary summary = inspect_bytes(jumping, kAnyFrames);
  EXPECT_FALSE(summary.doubts.empty() && summary.obstacles.empty());
}

TEST(CoarseFrames, ALeapBetweenDistantWellsIsNoWrap) {
  Random random(2);
  const std::string wells = colvar_of_values([&](int frame) {
    return frame == 1499 ? 10.3 : frame == 1500 ? -0.3 : (frame < 1500 ? 10 : 0) + 0.05 * random.normal();
  });
  EXPECT_THAT(inspect_bytes(wells, kAnyFrames).doubts, IsEmpty());
  double x = 0;
  const std::string wrapped = colvar_of_values([&](int) { return x = std::fmod(x + 7 + 0.2 * random.normal(), 7); });
  EXPECT_THAT(inspect_bytes(wrapped, kAnyFrames).doubts, Contains(HasSubstr("jumps across its whole range")));
}

TEST(StrideAndSkip, ApplyToEachRun) {
  const std::string two_runs =
      "#! FIELDS time x y\n" + wave_rows("{1} {2:.7f} {3:.7f}\n", 100) + wave_rows("{1} {2:.7f} {3:.7f}\n", 61);
  const ReadOptions options{.needs_velocities = false, .stride = 3, .skip = 5};
  const Trajectories data = read_bytes(two_runs, options);
  EXPECT_EQ(data.dt, 1.5);
  ASSERT_THAT(segment_lengths(data), ElementsAre(30, 17));
  for (const Segment& run : data.segments) {
    for (std::size_t k = 0; k < run.frames; ++k) ASSERT_NEAR(run.q(1)[k], wave_y(10 + 3.0 * k), 1e-6);
  }
  EXPECT_EQ(inspect_bytes(two_runs, options).frames, 47U);
  EXPECT_THAT(segment_lengths(read_bytes(two_runs, {.needs_velocities = false, .skip = 40})), ElementsAre(20));
  EXPECT_THAT(refusal_of(two_runs, {.skip = 50}), HasSubstr("--skip 50 leaves no frames"));
  EXPECT_THAT(refusal_of(two_runs, {.stride = 0}), HasSubstr("--stride"));

  // Velocities are differences of the frames that are kept.
  const Trajectories halved = read_bytes(two_runs, {.columns = {"x"}, .stride = 2});
  EXPECT_NEAR(halved.segments[0].v(0)[0], wave_x_rate(4) / 0.5, 1e-4);
}

TEST(StrideAndSkip, AnAdvisedSkipCountsFromTheStartOfTheFile) {
  // A leap at frame 1000 begins a segment that slides home.
  const std::string text = colvar_of(8000, [](int frame) {
    return fmt::format("{} {:.7f}", frame, wave_x(frame) + (frame < 1000 ? 0 : 20 * std::exp((1000 - frame) / 100.0)));
  });
  const auto advised = [&](double skip) {
    const std::string doubt = inspect_bytes(text, {.skip = skip}).doubts.back();
    return std::stod(doubt.substr(doubt.rfind(' ')));
  };
  EXPECT_NEAR(advised(600), advised(0), 100);
  EXPECT_THAT(inspect_bytes(text, {.skip = advised(600)}).doubts, IsEmpty());
}

}  // namespace
}  // namespace sdgle::testing
