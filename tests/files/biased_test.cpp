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

}  // namespace
}  // namespace sdgle::testing
