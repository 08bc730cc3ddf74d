#include "core/random.hpp"
#include "tests/files/reading.hpp"

namespace sdgle::testing {
namespace {

// A CV that swings across the edge of its period.
std::string wrapping_colvar(double period) {
  return colvar_of(3000, [&](int i) {
    return fmt::format("{} {:.6f}", i, std::remainder(period * (0.5 + 0.1 * wave_x(i)), period));
  });
}

std::string colvar_with_x(const std::function<double(int)>& x, int decimals = 8) {
  return colvar_of(3000, [&](int i) { return fmt::format("{} {:.{}f}", i, x(i), decimals); });
}

TEST(Misreads, AnUndeclaredAngleIsNoticed) {
  for (const double period : {kTwoPi, 360.0}) {
    EXPECT_THAT(inspect_bytes(wrapping_colvar(period)).doubts, ElementsAre(HasSubstr("wraps like an angle")));
    const Trajectories data = read_bytes(wrapping_colvar(period));
    EXPECT_EQ(data.space[0].period, period);
    ASSERT_THAT(segment_lengths(data), ElementsAre(2996));
    for (int i = 2; i < 2998; ++i)
      ASSERT_NEAR(data.segments[0].v(0)[i - 2], 0.1 * period * wave_x_rate(i), 1e-6 * period);
    EXPECT_THAT(refusal_of(wrapping_colvar(period), {.periods = {0}}), HasSubstr("jumps across its whole range"));
  }
}

TEST(Misreads, ACvThatIsNamedLikeAUnitIsNoUnit) {
  const std::string rows = wave_rows("{1} {2}\n");
  EXPECT_EQ(inspect_bytes("#! FIELDS time s\n" + rows).time_unit, "ps");
  EXPECT_EQ(inspect_bytes("time,s\n" + wave_rows("{1},{2}\n")).time_unit, "");
  EXPECT_EQ(inspect_bytes("# time in ns\n#! FIELDS time x\n" + rows).time_unit, "ns");
}

TEST(Misreads, AnotherWrapAsksForItsPeriod) {
  EXPECT_THAT(refusal_of(wrapping_colvar(4.2)), AllOf(HasSubstr("--period"), HasSubstr("near 4.19")));
  EXPECT_THAT(refusal_of(wrapping_colvar(4.2), {.periods = {5}}), HasSubstr("near 4.19"));
  EXPECT_THAT(inspect_bytes(wrapping_colvar(4.2), {.periods = {4.2}}).doubts, IsEmpty());
  EXPECT_THAT(segment_lengths(read_bytes(wrapping_colvar(4.2), {.periods = {4.2}})), ElementsAre(2996));
}

TEST(Misreads, DegreesAreNotTakenForRadiansNorTheReverse) {
  EXPECT_THAT(refusal_of(wrapping_colvar(360), {.periods = {kTwoPi}}), HasSubstr("degrees"));
  EXPECT_THAT(refusal_of(colvar_with_x([](int i) { return 20 * wave_x(0.1 * i) - 70; }), {.periods = {kTwoPi}}),
              HasSubstr("degrees"));
  EXPECT_THAT(refusal_of("time,x (deg)\n" + wave_rows("{1},{2}\n"), {.periods = {kTwoPi}}),
              HasSubstr("its unit is deg"));
  EXPECT_THAT(refusal_of(wrapping_colvar(kTwoPi), {.periods = {360}}), HasSubstr("radians"));
  EXPECT_THAT(refusal_of(colvar_with_x(wave_x), {.periods = {360}}), HasSubstr("radians"));
}

TEST(Misreads, FilesInDifferentUnitsAreNotMixed) {
  const Scratch scratch;
  const std::vector angles = {scratch.write("a", wrapping_colvar(360)), scratch.write("b", wrapping_colvar(kTwoPi))};
  EXPECT_THAT(inspect_trajectories(angles).obstacles, Contains(HasSubstr("radians")));
  const std::vector lengths = {scratch.write("c", "time,x (nm)\n" + wave_rows("{1},{2}\n")),
                               scratch.write("d", "time,x (A)\n" + wave_rows("{1},{2}\n"))};
  const Trajectories converted = read_trajectories(lengths);
  EXPECT_EQ(converted.space[0].unit, "nm");
  EXPECT_NEAR(converted.segments[1].q(0)[0], wave_x(2) / 10, 1e-7);
  const std::vector unlike = {lengths[0], scratch.write("e", "time,x (px)\n" + wave_rows("{1},{2}\n"))};
  EXPECT_THAT(inspect_trajectories(unlike).obstacles, Contains(HasSubstr("but in nm")));
}

TEST(Misreads, TooFewDigits) {
  const auto slow = [](int i) { return 0.01 * wave_x(i); };
  EXPECT_THAT(inspect_bytes(colvar_with_x(slow, 3)).doubts, ElementsAre(HasSubstr("too few digits")));
  EXPECT_THAT(refusal_of(colvar_with_x(slow, 2)), HasSubstr("too few digits"));
  EXPECT_THAT(inspect_bytes(colvar_with_x(slow, 6)).doubts, IsEmpty());
  EXPECT_THAT(refusal_of(colvar_with_x([](int i) { return 1e6 + wave_x(i); })), HasSubstr("subtract its mean"));
  EXPECT_THAT(refusal_of(colvar_with_x([](int i) { return 1e20 * wave_x(i); }), {.periods = {7}}),
              HasSubstr("too far from 0"));
}

// For sin ωt, the differences give (8 sin ωh − sin 2ωh) / 6ωh of the velocity: the two strides then give 0.98, 0.87
// and 0.48 for the ratio of ⟨v²⟩ at these three values of ωh.
TEST(Misreads, FramesTooCoarseForVelocities) {
  const auto at_spacing = [](double phase) {
    return inspect_bytes(colvar_with_x([&](int i) { return std::sin(phase * i); }));
  };
  EXPECT_THAT(at_spacing(0.4).doubts, IsEmpty());
  EXPECT_THAT(at_spacing(0.65).doubts, ElementsAre(HasSubstr("barely close enough")));
  EXPECT_THAT(at_spacing(0.65).obstacles, IsEmpty());
  EXPECT_THAT(at_spacing(1).obstacles, ElementsAre(HasSubstr("too coarse for velocities")));
}

TEST(Misreads, CoarseFramesServeWhereOnlyPositionsMatter) {
  Random random(1);
  const std::string hops = colvar_with_x([&](int i) { return i / 100 % 2 + 0.01 * random.normal(); });
  EXPECT_THAT(refusal_of(hops), HasSubstr("too coarse"));
  EXPECT_THAT(segment_lengths(read_bytes(hops, {.needs_velocities = false})), ElementsAre(3000));
}

TEST(Misreads, ABiasIsReportedAndIsNoCv) {
  const auto with_bias = [](std::string_view bias) {
    return inspect_bytes("#! FIELDS time x wall.bias wall.force2\n" +
                         wave_rows(fmt::format("{{1}} {{2}} {0} {0}\n", bias)));
  };
  EXPECT_THAT(with_bias("0.000").doubts, IsEmpty());
  EXPECT_THAT(with_bias("{3}").doubts, ElementsAre(HasSubstr("a bias is not zero (wall.bias)")));
  EXPECT_EQ(with_bias("{3}").space.size(), 1U);
}

TEST(Misreads, VelocityColumnsMustBeTheDerivative) {
  const auto row = [](int i) { return fmt::format("{} {} {} {}", i, wave_x(i), 1000 * wave_x_rate(i), wave_y(i)); };
  const std::string file = colvar_of(3000, row, "time x fast y");
  EXPECT_THAT(refusal_of(file, {.columns = {"x"}, .velocity_columns = {"fast"}}),
              HasSubstr("imply frames 0.001 apart"));
  EXPECT_THAT(refusal_of(file, {.columns = {"x"}, .velocity_columns = {"y"}}), HasSubstr("not its derivative"));
  EXPECT_EQ(refusal_of(file, {.columns = {"x"}, .velocity_columns = {"fast"}, .dt = 0.001}), "no error");
  EXPECT_EQ(read_bytes(file, {.velocity_columns = {"none"}}).space.size(), 2U);
}

TEST(Misreads, SeveralFilesAreMatchedByName) {
  const Scratch scratch;
  const std::vector files = {scratch.write("a", "time x y\n" + wave_rows("{1} {2} {3}\n")),
                             scratch.write("b", "time y x\n" + wave_rows("{1} {3} {2}\n")),
                             scratch.write("c", "time y z\n" + wave_rows("{1} {3} {2}\n"))};
  const Trajectories data = read_trajectories({files.data(), 2});
  EXPECT_EQ(data.segments[0].positions, data.segments[1].positions);
  EXPECT_THAT(error_of([&] { read_trajectories(files); }), HasSubstr("choose them with --columns"));
  expect_waves(read_trajectories({&files[1], 1}, {.like = data.space}));
}

}  // namespace
}  // namespace sdgle::testing
