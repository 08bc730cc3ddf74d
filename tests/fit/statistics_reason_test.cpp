#include "core/random.hpp"
#include "fit/intake.hpp"
#include "tests/files/reading.hpp"

namespace sdgle::testing {
namespace {

TEST(StatisticsReason, IsTheReadersOwn) {
  Random random(1);
  const std::string noisy = colvar_of(
      20'000, [&](int frame) { return fmt::format("{} {:.6f}", frame, wave_x(frame) + 0.12 * random.normal()); });
  Trajectories data = read_bytes(noisy, {.accepts_coarse_frames = true});
  const FitSummary summary = choose_statistics(data, false, {});
  EXPECT_EQ(summary.statistics, Statistics::kPositions);
  EXPECT_THAT(summary.reason, HasSubstr("noise of 0.12 on x"));

  const Trajectories built{data.space, data.dt, data.segments};
  EXPECT_EQ(choose_statistics(built, false, {}).reason, "the frames came without velocities");

  // A program may fill in velocities of its own.
  for (std::size_t frame = 0; frame < data.frames(); ++frame)
    data.segments[0].v(0)[frame] = static_cast<float>(wave_x_rate(static_cast<double>(frame)));
  EXPECT_EQ(choose_statistics(data, false, {}).statistics, Statistics::kVelocities);
}

}  // namespace
}  // namespace sdgle::testing
