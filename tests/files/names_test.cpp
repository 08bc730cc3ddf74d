#include "tests/files/reading.hpp"

namespace sdgle::testing {
namespace {

// The CV x, and one more column.
Summary inspect_beside_x(std::string_view name, const std::function<double(int)>& value,
                         const ReadOptions& options = {}) {
  const auto row = [&](int i) { return fmt::format("{} {:.7f} {:.7f}", i, wave_x(i), value(i)); };
  return inspect_bytes(colvar_of(1200, row, fmt::format("time x {}", name)), options);
}

TEST(Guesses, AnAngleByItsNameMustHaveAnAnglesValues) {
  const Summary radius = inspect_beside_x("gyr_rad", [](int i) { return 12 + wave_y(i); });
  EXPECT_EQ(radius.space[1].name, "gyr_rad");
  EXPECT_FALSE(radius.space[1].periodic());
  EXPECT_THAT(radius.doubts, IsEmpty());
  EXPECT_THAT(describe(radius), HasSubstr("gyr_rad is no angle"));
  EXPECT_FALSE(inspect_beside_x("gyr_rad", wave_y).space[1].periodic());
  EXPECT_EQ(inspect_beside_x("phi_rad", [](int i) { return -wave_y(i); }).space[1].period, kTwoPi);
  EXPECT_EQ(inspect_beside_x("phi_deg", [](int i) { return 30 * wave_y(i); }).space[1].period, 360);
}

TEST(Guesses, ARoleByItsNameMustFitTheValues) {
  for (const char* name : {"v_x", "run", "d.x_min", "progress"}) {
    const Summary summary = inspect_beside_x(name, wave_y);
    EXPECT_EQ(summary.space.size(), 2U) << name;
    EXPECT_EQ(summary.segments, 1U) << name;
    EXPECT_THAT(summary.doubts, IsEmpty()) << name;
  }
}

TEST(Guesses, TheRecordsOfABiasAreNoCvs) {
  const auto falling = [](int i) { return std::exp(-i / 300.0); };
  for (const char* name : {"pull.x_min", "opes.rct", "opes.zed", "ext.x_fict", "metad.acc"}) {
    const Summary summary = inspect_beside_x(name, falling);
    EXPECT_EQ(summary.space.size(), 1U) << name;
    EXPECT_THAT(summary.doubts, ElementsAre(AllOf(HasSubstr("a bias acted"), HasSubstr(name))));
  }
  EXPECT_THAT(inspect_beside_x("unheard_of", falling).obstacles, ElementsAre(HasSubstr("never turns back")));
}

TEST(Guesses, AForceIsACvOnlyIfAskedFor) {
  for (const char* name : {"force", "F[pN]", "pull(kJ/mol/nm)", "load_pN"}) {
    const Summary summary = inspect_beside_x(name, wave_y);
    EXPECT_EQ(summary.space.size(), 1U) << name;
    EXPECT_THAT(describe(summary), HasSubstr("force, not used"));
    EXPECT_EQ(inspect_beside_x(name, wave_y, {.columns = {"x", name}}).space.size(), 2U);
  }
  const std::string pullf =
      "@ title \"Pull force\"\n@ yaxis label \"Force (kJ/mol/nm, kJ/mol/rad)\"\n@ s0 legend \"1\"\n" +
      wave_rows("{1} {2} {3}\n");
  EXPECT_THAT(refusal_of(pullf), AllOf(HasSubstr("is a force"), HasSubstr("pullx.xvg")));
}

TEST(DeclaredUnits, OfTimeAreConvertedAndPlumedsIsPs) {
  const Scratch scratch;
  const std::vector files = {scratch.write("a", "# time[ps] x\n" + wave_rows("{1} {2}\n")),
                             scratch.write("b", "# all times are in fs\n# time x\n" + wave_rows("{1:.1f}e3 {2}\n")),
                             scratch.write("c", "#! FIELDS time x\n" + wave_rows("{1} {2}\n"))};
  const Summary together = inspect_trajectories(files);
  EXPECT_THAT(together.obstacles, IsEmpty());
  EXPECT_EQ(together.dt, 0.5);
  EXPECT_EQ(inspect_trajectories({files.data(), 2}, {.time_unit = "ns"}).dt, 5e-4);
  EXPECT_EQ(inspect_trajectories({&files[2], 1}).time_unit, "ps");
  const Summary told = inspect_trajectories({&files[2], 1}, {.time_unit = "fs"});
  EXPECT_EQ(std::pair(told.dt, told.time_unit), std::pair(0.5, std::string("fs")));
}

TEST(GraceSets, AreColumnsIfTheirGraphsOrLabelsDiffer) {
  const std::string x = wave_rows("{1} {2}\n");
  const std::string y = wave_rows("{1} {3}\n");
  const std::string graphs = "@ with g0\n@ title \"projection on eigenvectors (nm)\"\n@ yaxis label \"vec 1\"\n" + x +
                             "&\n@ with g1\n@ xaxis label \"Time (ps)\"\n@ yaxis label \"vec 2\"\n" + y + "&\n";
  expect_waves(read_bytes(graphs));
  const Summary second = inspect_bytes(graphs, {.columns = {"vec 2"}});
  EXPECT_EQ(second.space[0].unit, "nm");
  EXPECT_EQ(second.time_unit, "ps");
  expect_waves(read_bytes("@ s0 legend \"a\"\n@ s1 legend \"b\"\n" + x + "&\n" + y));
  EXPECT_THAT(segment_lengths(read_bytes("@ s0 legend \"a\"\n" + x + "&\n" + y)), ElementsAre(56, 56));
  EXPECT_THAT(refusal_of("@ with g0\n" + x + "&\n@ with g1\n" + wave_rows("{1} {3}\n", 50)), HasSubstr("same times"));
}

TEST(PullOutput, HasOneCvForEachCoordinate) {
  const auto variables = [](std::string_view first, std::string_view second) {
    const Space space = inspect_bytes(fmt::format("@ s0 legend \"{}\"\n@ s1 legend \"{}\"\n", first, second) +
                                      wave_rows("{1} {2} {3}\n"))
                            .space;
    return space.size() == 1 ? space[0].name : "both";
  };
  EXPECT_EQ(variables("1", "1 dZ"), "1");
  EXPECT_EQ(variables("1", "1 g 2 Z"), "1");
  EXPECT_EQ(variables("0 Z", "1 dZ"), "1 dZ");
  EXPECT_EQ(variables("1", "2"), "both");
}

}  // namespace
}  // namespace sdgle::testing
