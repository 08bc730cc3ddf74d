#include <numbers>

#include <gmock/gmock.h>

#include "core/error.hpp"
#include "files/energy_grid.hpp"
#include "files/umbrella.hpp"
#include "tests/scratch.hpp"

namespace sdgle::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::ThrowsMessage;

std::string wavy_frames(const std::string& header, double centre, const std::function<std::string(double)>& more = {}) {
  std::string text = header;
  for (int frame = 0; frame < 100; ++frame) {
    const double x = centre + 0.1 * std::sin(0.2 * frame);
    text += fmt::format("{:.1f} {:.7f} {}\n", 0.1 * frame, x, more ? more(x) : "");
  }
  return text;
}

TEST(UmbrellaList, TakesCommentsQuotesOptionalColumnsAndFurtherFiles) {
  const Scratch scratch;
  const auto energy = [](double x) { return fmt::format("{:.4f}", -5000 + 7 * std::cos(90 * x)); };
  scratch.write("a b.dat", wavy_frames("", 1, energy));
  scratch.write("c#1.dat", wavy_frames("", 2, energy));
  scratch.write("plain.dat", wavy_frames("", 3));
  scratch.write("list",
                "\xEF\xBB\xBF# windows\r\n\r\n\"a b.dat\" 1.0\t100 5 310 # the first\r\nc#1.dat 2 2e2 5 310\r\n");
  const Umbrella read = read_umbrella(scratch / "list", std::vector{scratch / "plain.dat"}, {}, {});
  ASSERT_EQ(read.data.space.size(), 1);
  ASSERT_EQ(read.data.segments.size(), 3);
  EXPECT_EQ(read.temperature, 310);
  EXPECT_THAT(read.data.segments[0].bias->centre, ElementsAre(1));
  EXPECT_THAT(read.data.segments[1].bias->stiffness, ElementsAre(200));
  EXPECT_EQ(read.data.segments[2].bias, nullptr);
}

TEST(UmbrellaList, TakesASpreadsheetsCommas) {
  const Scratch scratch;
  scratch.write("w1", wavy_frames("", 1.5));
  for (const char* text :
       {"file,centre,k\nw1,1.5,120\n", "file;centre;k\nw1;1,5;120\n", "w1 1,5 120\n", "w1, 1.5, 120\n"}) {
    scratch.write("list", text);
    const SharedBias bias = read_umbrella(scratch / "list", {}, {}, {}).data.segments[0].bias;
    EXPECT_THAT(bias->centre, ElementsAre(1.5)) << text;
    EXPECT_THAT(bias->stiffness, ElementsAre(120)) << text;
  }
}

TEST(UmbrellaList, NamesTheLineOfEachFault) {
  const Scratch scratch;
  scratch.write("a", wavy_frames("", 1));
  for (const auto& [line, cause] :
       {std::pair("b 1 100", "no file"), std::pair("a 1", "expected"), std::pair("a 1 k", "not a number"),
        std::pair("a 1 -5", "negative"), std::pair("a 1 2 3 4 5", "--columns"), std::pair("a 1 100 1 350", "350 K")}) {
    scratch.write("list", fmt::format("a 1 100 1 300\n{}\n", line));
    EXPECT_THAT([&] { read_umbrella(scratch / "list", {}, {}, {}); },
                ThrowsMessage<Error>(::testing::AllOf(HasSubstr("line 2"), HasSubstr(cause))));
  }
}

TEST(UmbrellaList, TakesNoFaultyFirstLineForATitle) {
  const Scratch scratch;
  scratch.write("a", wavy_frames("", 1));
  for (const char* line : {"my first window.dat 1 100", "window.dat"}) {
    scratch.write("list", fmt::format("{}\na 1 100\n", line));
    EXPECT_THAT([&] { read_umbrella(scratch / "list", {}, {}, {}); }, ThrowsMessage<Error>(HasSubstr("line 1")));
  }
}

TEST(BiasColumn, StaysWithItsFramesAndLeavesOtherFilesUnbiased) {
  const Scratch scratch;
  scratch.write("biased",
                wavy_frames("#! FIELDS time x wall\n", 1, [](double x) { return fmt::format("{:.7f}", 3 * x); }));
  scratch.write("plain", wavy_frames("#! FIELDS time x\n", 1));
  const std::vector paths{scratch / "biased", scratch / "plain"};
  const Trajectories data = read_trajectories(paths, {.stride = 2, .skip = 1, .bias_columns = {"wall"}}, {});
  ASSERT_EQ(data.space.size(), 1);
  const SampledPotential& printed = data.segments[0].bias->printed;
  ASSERT_EQ(printed.values.size(), data.segments[0].frames);
  for (std::size_t k = 0; k < printed.values.size(); ++k) EXPECT_NEAR(printed.values[k], 3 * printed.points[k], 1e-5);
  // The skip, and two frames for the differences.
  EXPECT_NEAR(data.segments[0].bias->printed_times[0], 1.4, 1e-9);
  EXPECT_EQ(data.segments[1].bias, nullptr);
  EXPECT_THROW(read_trajectories(paths, {.bias_columns = {"floor"}}, {}), UsageError);
}

TEST(EnergyGrid, ReadsPlumedColvarsAndWhamAndRefusesOtherCvs) {
  const Scratch scratch;
  const auto over = [&](const std::string& text, const Space& space) {
    scratch.write("grid", text);
    return EnergyGrid(scratch / "grid").over(space);
  };
  std::string rows;
  for (int k = 0; k < 6; ++k)
    rows += fmt::format("{} {} {} 0.5\n{}", k % 3, 10 + k / 3, k == 5 ? 9999999 : k, k % 3 == 2 ? "\n" : "");
  const std::string plumed =
      "#! FIELDS a b file.free der_a\n#! SET min_a 0\n#! SET max_a 3\n#! SET periodic_a true\n#! SET min_b 10\n#! SET "
      "max_b 11\n";
  const SampledPotential swapped = over(plumed + rows, {{"b"}, {"a", 3}});
  EXPECT_THAT(swapped.points, ElementsAre(10, 0, 10, 1, 10, 2, 11, 0, 11, 1));
  EXPECT_THAT(swapped.values, ElementsAre(0, 1, 2, 3, 4));
  EXPECT_EQ(over("# 2\n# -0.5 1 3 0\n# 9.5 1 2 0\n\n" + rows, {{"x"}, {"y"}}).values, swapped.values);
  EXPECT_THROW(over(plumed + rows, {{"a", 360}, {"b"}}), Error);
  EXPECT_THROW(over(rows, {{"x"}}), Error);

  const std::string wham = "#Coor\tFree\t+/-\n0 inf nan\n1 4 0\n2 1 0\n3 0 0\n4 1 0\n5 4 0\n#Window\tFree\n#0\t0.0\n";
  EXPECT_THAT(over(wham, {{"x"}}).values, ElementsAre(4, 1, 0, 1, 4));
  EXPECT_THROW(over(wham, {{"x"}, {"y"}}), Error);

  const std::string rest = "-0,5;1\n0;0\n0,5;1\n1;4,25\n";
  const SampledPotential typed = over("The free energy at 300 K\nx;F\n\u22121;4,5\n" + rest, {{"x"}});
  EXPECT_THAT(typed.points, ElementsAre(-1, -0.5, 0, 0.5, 1));
  EXPECT_THAT(typed.values, ElementsAre(4.5, 1, 0, 1, 4.25));
  EXPECT_THAT([&] { over("x;F\n(1);4\n" + rest, {{"x"}}); }, ThrowsMessage<Error>(HasSubstr("line 2")));
}

// One window at 1 with k = 100, whose file has further columns.
Summary window_with(const std::string& header, const std::function<std::string(double)>& more,
                    const ReadOptions& options = {}, Trajectories* data = nullptr) {
  const Scratch scratch;
  scratch.write("w", wavy_frames(header + "\n", 1.02, more));
  scratch.write("list", "w 1 100\n");
  Summary summary;
  error_of([&] {
    const Umbrella read =
        read_umbrella(scratch / "list", {}, options, [&](const Summary& understood) { summary = understood; });
    if (data != nullptr) *data = read.data;
  });
  EXPECT_EQ(summary.space.size(), 1U);
  return summary;
}

std::function<std::string(double)> parabola(double centre, double stiffness) {
  return [=](double x) { return fmt::format("{:.6f}", stiffness / 2 * (x - centre) * (x - centre)); };
}

TEST(WindowColumns, AreHeldAgainstTheList) {
  const std::string plumed = "#! FIELDS time x r.bias";
  const Summary sound = window_with(plumed, parabola(1, 100));
  EXPECT_TRUE(sound.doubts.empty() && sound.obstacles.empty());
  EXPECT_THAT(window_with(plumed, parabola(1.03, 100)).obstacles, ElementsAre(HasSubstr("centre at 1.03")));
  EXPECT_THAT(window_with(plumed, parabola(1, 200)).doubts, ElementsAre(HasSubstr("2 times as stiff")));

  const std::string pullx = "@ s0 legend \"1\"\n@ s1 legend \"1 ref\"";
  EXPECT_THAT(window_with(pullx, [](double) { return "0.97"; }).obstacles, ElementsAre(HasSubstr("column 1 ref")));
  EXPECT_THAT(window_with(pullx, [](double x) { return fmt::format("{}", x); }).obstacles,
              ElementsAre(HasSubstr("moves")));
  Trajectories data;
  EXPECT_TRUE(window_with(
                  pullx, [](double) { return "1.004"; }, {}, &data)
                  .doubts.empty());
  EXPECT_NEAR(data.segments.at(0).bias->centre[0], 1.004, 1e-6);
}

TEST(WindowColumns, ASecondBiasIsNamedOrAddedButTheSpringCountsOnce) {
  const std::string header = "#! FIELDS time x r.bias ext.bias";
  const auto both = [](double x) { return fmt::format("{} {:.6f}", parabola(1, 100)(x), std::sin(20 * x)); };
  EXPECT_THAT(window_with(header, both).doubts, ElementsAre(HasSubstr("(ext.bias)")));
  Trajectories data;
  EXPECT_TRUE(window_with(header, both, {.bias_columns = {"r.bias", "ext.bias"}}, &data).doubts.empty());
  const Bias& bias = *data.segments.at(0).bias;
  EXPECT_THAT(bias.stiffness, ElementsAre(100));
  EXPECT_NEAR(bias.printed.values.at(7), std::sin(20 * bias.printed.points.at(7)), 1e-4);
}

TEST(UmbrellaList, ALastCvThatIsFreeIsNoColumnOfEnergies) {
  const Scratch scratch;
  scratch.write("w", wavy_frames("", 1, [](double x) { return fmt::format("{:.5f}", 50 + std::cos(9 * x)); }));
  scratch.write("list", "w 1 0 100 0\n");
  EXPECT_THAT(read_umbrella(scratch / "list", {}, {}, {}).data.segments[0].bias->stiffness, ElementsAre(100, 0));
}

TEST(UmbrellaList, TakesPathsFromTheWorkingFolderAndSpringsInTheirFilesUnits) {
  const Scratch scratch;
  const auto file = scratch.write("w", wavy_frames("# time x[A]\n", 1));
  std::filesystem::create_directories(scratch / "a/b/c/d/e/f/g/h");
  const auto list =
      scratch.write("a/b/c/d/e/f/g/h/list", fmt::format("\"{}\" 1 100\n", std::filesystem::relative(file).string()));
  const SharedBias bias = read_umbrella(list, {}, {.like = {{.name = "x", .unit = "nm"}}}, {}).data.segments[0].bias;
  EXPECT_NEAR(bias->centre[0], 0.1, 1e-12);
  EXPECT_NEAR(bias->stiffness[0], 10'000, 1e-6);
}

TEST(ColvarsColumns, ShowEveryBiasThatNoEnergyExplains) {
  const auto doubts_of = [](std::string_view names, const std::function<std::string(double)>& more,
                            const std::vector<std::string>& known) {
    const Scratch scratch;
    const auto file = scratch.write("traj", wavy_frames(fmt::format("# step         x {}\n", names), 1, more));
    return inspect_trajectories({&file, 1}, {.dt = 1, .bias_columns = known}).doubts;
  };
  const auto walls_and = [](double further) {
    return [=](double x) {
      const double beyond = std::max(0.0, x - 1.05);
      return fmt::format("{:.9f} {:.9f}", further - 100 * beyond, 50 * beyond * beyond);
    };
  };
  EXPECT_TRUE(doubts_of("fa_x E_walls", walls_and(0), {"E_walls"}).empty());
  EXPECT_THAT(doubts_of("fa_x E_walls", walls_and(3), {"E_walls"}), ElementsAre(HasSubstr("a bias acted (fa_x)")));
  EXPECT_THAT([&] { doubts_of("fa_x E_walls", walls_and(0), {"fa_x"}); },
              ThrowsMessage<UsageError>(HasSubstr("is a force")));
  EXPECT_THAT(doubts_of("r_x", [](double x) { return fmt::format("{}", x + 0.01); }, {}),
              ElementsAre(HasSubstr("a bias acted (r_x)")));
}

TEST(ColvarsColumns, AreKnownByTheirNamesWhereThePaddingIsLost) {
  const auto summary_of = [](std::string_view header) {
    const Scratch scratch;
    const auto more = [&](double x) { return fmt::format("{}", header.ends_with("x0_x") ? 1 : x + 0.01); };
    const auto file = scratch.write("traj", wavy_frames(fmt::format("{}\n", header), 1, more));
    return inspect_trajectories({&file, 1}, {.dt = 1});
  };
  for (const char* header : {"# step x fa_x", "#       step  x  r_x", "#step x x0_x", "# step x E_harmonic1"}) {
    EXPECT_EQ(summary_of(header).space.size(), 1U) << header;
    EXPECT_FALSE(summary_of(header).doubts.empty()) << header;
  }
  for (const char* header : {"# step x r_ee", "# step x E_pair"}) EXPECT_EQ(summary_of(header).space.size(), 2U);
}

std::pair<SampledPotential, Summary> grid_over(const std::string& text, const Space& space) {
  const Scratch scratch;
  Summary summary;
  SampledPotential grid = EnergyGrid(scratch.write("grid", text)).over(space, summary);
  return {grid, summary};
}

std::string grid_rows(const std::function<double(int)>& energy, int count = 20) {
  std::string rows;
  for (int k = 0; k < count; ++k) rows += fmt::format("{} {}\n", k / 10.0, energy(k));
  return rows;
}

TEST(EnergyGrid, KeepsTheUnitsOfItsHeaderAndTheLastOfSeveral) {
  const std::string rows = grid_rows([](int k) { return k; });
  const SampledPotential xvg =
      grid_over("@ xaxis label \"\\xx\\f{} (nm)\"\n@ yaxis label \"E (kCal mol\\S-1\\N)\"\n" + rows,
                {{.name = "d", .unit = "Å"}})
          .first;
  EXPECT_EQ(xvg.unit, "kcal/mol");
  EXPECT_NEAR(xvg.points[3], 3, 1e-12);
  for (const char* header : {"x,F [kT]\n", "\"x\",\"F （kT）\"\n", "# x F(kT)\n", "# free energy in units of kT\n"})
    EXPECT_EQ(grid_over(header + rows, {{"x"}}).first.unit, "kT") << header;
  for (const std::string header : {"# 1\n# -0.05 0.1 20 0\n\n", "#! FIELDS x file.free\n#! SET min_x 0\n"}) {
    const auto [grid, summary] =
        grid_over(fmt::format("{0}{1}{0}{2}", header, grid_rows([](int) { return 1; }), rows), {{"x"}});
    EXPECT_EQ(grid.values.size(), 20U);
    EXPECT_EQ(grid.values[7], 7);
    EXPECT_THAT(summary.notes, ElementsAre(HasSubstr("2 grids")));
  }
}

TEST(EnergyGrid, TakesNoEmptyBinForAValue) {
  const std::string title = "@ title \"Umbrella potential\"\n";
  for (const double mark : {0.0, -31.5, 25.25}) {
    const std::string rows = grid_rows([&](int k) { return k == 9 || k > 16 ? mark : 20 + 0.5 * k; });
    const std::vector<double> values = grid_over(title + rows, {{"x"}}).first.values;
    EXPECT_EQ(values.size(), 16U);
    EXPECT_EQ(std::ranges::min(values), 20);
  }
  EXPECT_EQ(grid_over(title + grid_rows([](int k) { return k * (k - 9); }), {{"x"}}).first.values.size(), 20U);
}

TEST(EnergyGrid, NamesAStrangeAxisAndKnowsAPartOfAPeriod) {
  const std::string text = "#! FIELDS phi file.free\n#! SET min_phi 0\n#! SET max_phi 2\n#! SET periodic_phi true\n" +
                           grid_rows([](int k) { return k; });
  const double turn = 2 * std::numbers::pi;
  EXPECT_THAT(grid_over(text, {{"psi", turn}}).second.doubts, ElementsAre(HasSubstr("axis phi")));
  EXPECT_TRUE(grid_over(text, {{"phi", turn}}).second.doubts.empty());
  const Scratch scratch;
  ReadOptions options;
  EnergyGrid(scratch.write("grid", text)).advise(options);
  EXPECT_TRUE(options.periods.empty());
}

}  // namespace
}  // namespace sdgle::testing
