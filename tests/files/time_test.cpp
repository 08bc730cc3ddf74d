#include "tests/files/reading.hpp"

namespace sdgle::testing {
namespace {

std::string timed_colvar(int frames, const std::function<std::string(int)>& time) {
  return colvar_of(frames, [&](int frame) { return fmt::format("{} {}", time(frame), wave_x(frame)); });
}

std::string frames_between(int first, int end) { return wave_rows("{1} {2}\n", end, first); }

TEST(Time, RestartsRepeatsAndGapsBeginSegments) {
  const std::string file = "#! FIELDS time x\n" + frames_between(0, 40) + frames_between(10, 60) +
                           frames_between(59, 80) + frames_between(81, 100);
  const Summary summary = inspect_bytes(file);
  EXPECT_EQ(summary.frames, 130U);
  EXPECT_EQ(summary.dt, 0.5);
  EXPECT_THAT(summary.doubts, ElementsAre(HasSubstr("goes back from 19.5 to 5"), HasSubstr("29.5 is repeated"),
                                          HasSubstr("from time 39.5 to 40.5")));
  EXPECT_THAT(segment_lengths(read_bytes(file)), ElementsAre(36, 46, 17, 15));
}

TEST(Time, RegularRestartsAreNotTakenForRounding) {
  for (const int length : {15, 50, 300}) {
    const Summary summary = inspect_bytes(
        timed_colvar(900, [&](int i) { return fmt::format("{:.3f}", 0.001 * (i - std::div(i, length).quot)); }));
    EXPECT_EQ(summary.segments, 900U / length);
    EXPECT_EQ(summary.dt, 0.001);
  }
}

TEST(Time, RoundedTimesStayOneSegment) {
  struct Case {
    const char* format;
    double start;
    double dt;
    bool single;
  };
  for (const Case& test :
       {Case{"{:.6f}", 20000, 0.002, true}, Case{"{:.5f}", 20000, 0.01, true}, Case{"{:.6f}", 1e5, 0.002, true},
        Case{"{:.3f}", 20000, 0.002, true}, Case{"{:.6f}", 16380, 0.002, true}, Case{"{:.3f}", 0, 0.0005, false},
        Case{"{:.3f}", 0, 0.0015, false}, Case{"{:.2f}", 0, 0.004, false}, Case{"{:g}", 998, 0.002, false},
        Case{"{}", 1e6, 0.002, false}}) {
    SCOPED_TRACE(fmt::format("{} from {} by {}", test.format, test.start, test.dt));
    const Summary summary = inspect_bytes(timed_colvar(4000, [&](int frame) {
      const double time = test.start + test.dt * frame;
      return fmt::format(fmt::runtime(test.format), test.single ? static_cast<float>(time) : time);
    }));
    EXPECT_EQ(summary.segments, 1U);
    EXPECT_EQ(summary.dt, test.dt);
    EXPECT_THAT(summary.obstacles, IsEmpty());
  }
}

TEST(Time, AGapIsFoundAmongLateAndAmongRoundedTimes) {
  const auto late = [](int i) { return fmt::format("{:.6f}", 20000 + 0.002 * (i + (i >= 700 ? 1 : 0))); };
  EXPECT_THAT(segment_lengths(read_bytes(timed_colvar(2000, late))), ElementsAre(696, 1296));
  const auto rounded = [](int i) { return fmt::format("{:.3f}", 0.0015 * (i + (i >= 700 ? 10 : 0))); };
  EXPECT_THAT(segment_lengths(read_bytes(timed_colvar(2000, rounded))), ElementsAre(696, 1296));
}

TEST(Time, ATimeThatIsAlwaysZeroNeedsDt) {
  const std::string file = timed_colvar(60, [](int) { return "0.000"; });
  EXPECT_THAT(refusal_of(file), HasSubstr("--dt"));
  EXPECT_THAT(inspect_bytes(file).doubts, Contains(HasSubstr("never advances")));
  EXPECT_THAT(segment_lengths(read_bytes(file, {.dt = 0.5})), ElementsAre(56));
}

TEST(Time, UnevenOrDifferentSpacingsAreRefused) {
  EXPECT_THAT(refusal_of(timed_colvar(900, [](int i) { return fmt::format("{}", i < 600 ? i : 2 * i - 600); })),
              HasSubstr("not evenly spaced"));
  const Scratch scratch;
  const std::vector files = {scratch.write("a", "time x\n" + frames_between(0, 60)),
                             scratch.write("b", "time x\n" + wave_rows("{0} {2}\n"))};
  EXPECT_THAT(inspect_trajectories(files).obstacles, Contains(HasSubstr("one spacing")));
  EXPECT_THAT(inspect_trajectories({&files[0], 1}, {.dt = 500}).doubts, Contains(HasSubstr("--dt 500 is used")));
}

TEST(Time, WholeNumbersWithNoNameAreSteps) {
  EXPECT_EQ(inspect_bytes(wave_rows("{0}00 {2}\n")).dt, 0);
  EXPECT_THAT(column_names(inspect_bytes(wave_rows("{0}00 {2}\n"))), ElementsAre("col1"));
  EXPECT_THAT(column_names(inspect_bytes(wave_rows("{2} {3}\n"))), ElementsAre("col0", "col1"));
  EXPECT_THAT(refusal_of(wave_rows("{0} {2} {1}\n"), {.dt = 1}), HasSubstr("col2 rises steadily"));
  EXPECT_EQ(inspect_bytes(wave_rows("{0} {1} {2}\n")).dt, 0.5);
}

TEST(Time, WalkersAreSeparated) {
  const std::vector<std::string> files = {
      "time x\n" + wave_rows("{1} {2}\n{1} {3}\n"), wave_rows("{1:.1f} {2}\n{1:.1f} {3}\n"),
      "time walker x\n" + wave_rows("{1} 7 {2}\n{1} 3 {3}\n", 30) + wave_rows("{1} 3 {3}\n{1} 7 {2}\n", 60, 30),
      "time x name\n" + wave_rows("{1} {2} left\n{1} {3} right\n")};
  for (const std::string& file : files) {
    const Trajectories data = read_bytes(file);
    ASSERT_THAT(segment_lengths(data), ElementsAre(56, 56));
    EXPECT_EQ(data.dt, 0.5);
    EXPECT_NEAR(data.segments[0].q(0)[55], wave_x(57), 1e-6);
    EXPECT_NEAR(data.segments[1].q(0)[55], wave_y(57), 1e-6);
  }
}

TEST(Time, WalkersThatWriteInBlocksAreCutWhereTheyLeap) {
  std::string file = "time x\n";
  for (const int first : {0, 100})
    file += frames_between(first, first + 100) + wave_rows("{1} 1{3}\n", first + 100, first);
  EXPECT_THAT(segment_lengths(read_bytes(file)), ElementsAre(96, 96, 96, 96));
  EXPECT_THAT(inspect_bytes(file).doubts, Contains(HasSubstr("x leaps")));
}

TEST(Time, ARepeatedHeaderSeparatesRunsThatHaveNoClock) {
  const std::string run = "x,y\n" + wave_rows("{2},{3}\n");
  EXPECT_THAT(segment_lengths(read_bytes(run + run, {.dt = 1})), ElementsAre(56, 56));
}

TEST(Time, TooFewFrames) {
  EXPECT_THAT(refusal_of("time x\n" + frames_between(0, 4)), HasSubstr("too few frames"));
  EXPECT_THAT(segment_lengths(read_bytes("time x\n" + frames_between(0, 5))), ElementsAre(1));
}

}  // namespace
}  // namespace sdgle::testing
