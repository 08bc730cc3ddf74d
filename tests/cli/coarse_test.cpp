#include <nlohmann/json.hpp>

#include "tests/cli/program.hpp"
#include "tests/support/hidden_beads.hpp"

namespace sdgle::testing {
namespace {

std::string coarse_colvar() {
  const HiddenBeads truth{.force = double_well_force(2), .friction = [](double) { return 10.0; }};
  const Segment run = truth.run(1, 30'000, 25, 1).segments[0];
  std::string text = "#! FIELDS time x\n";
  for (std::size_t frame = 0; frame < run.frames; ++frame)
    text += fmt::format("{:.1f} {:.5f}\n", 0.5 * frame, run.positions[frame]);
  return text;
}

TEST_F(Program, CoarseFramesGoFromAFileToARate) {
  scratch.write("COLVAR", coarse_colvar());
  const auto json = [&](const std::string& command) {
    const ProcessResult result = run(command + " --json");
    EXPECT_EQ(result.status, 0) << result.errors;
    return nlohmann::json::parse(result.output);
  };
  EXPECT_EQ(json("inspect COLVAR")["statistics"], "positions");
  EXPECT_EQ(json("inspect COLVAR --stride 2 --skip 100")["frames"], 14'900);
  expect_refusal("fit COLVAR --kT 1 --statistics velocities -o model", 1, "too coarse for velocities");

  const auto summary = json("fit COLVAR --kT 1 --effort 0.1 -o model");
  EXPECT_EQ(summary["statistics"], "positions");
  EXPECT_EQ(summary["verdict"], "within noise");
  EXPECT_EQ(summary["warnings"].size(), 0U);
  EXPECT_EQ(json("eval model --at 0")["nominal_mass"], true);
  EXPECT_THAT(run("eval model --at 0").output, HasSubstr("nominal mass"));
  EXPECT_THAT(run("export model --format csv -o table.csv").output, HasSubstr("the mass is nominal"));

  const std::string states = " --state A:-1:0.3 --state B:1:0.3";
  const auto counted = json("rates COLVAR" + states)["transitions"][0];
  const auto simulated = json("rates model --precision 0.02" + states);
  EXPECT_EQ(simulated["dt"], 0.5);
  const double rate = counted["rate"]["value"];
  const double events = counted["count"];
  EXPECT_NEAR(simulated["transitions"][0]["rate"]["value"].get<double>(), rate, 4 * rate / std::sqrt(events));
  // Two equal wells relax at twice the rate, and the data passed between them twice as often as one way.
  EXPECT_NEAR(summary["slowest_time"].get<double>() * 2 * rate, 1, 0.3);
  EXPECT_NEAR(summary["slowest_seen"].get<double>() / (2 * events), 1, 0.3);

  ASSERT_EQ(run("validate model --reference COLVAR -o check" + states).status, 0);
  const auto errors = nlohmann::json::parse(scratch.read("check/metrics.json"))["models"]["model"]["errors"];
  for (const char* key : {"relaxation", "chapman_kolmogorov", "rate:A:B", "path_ks:A:B"}) {
    ASSERT_TRUE(errors.contains(key)) << key;
    EXPECT_NE(errors[key]["grade"], "off") << key;
  }
  EXPECT_FALSE(errors.contains("mass") || errors.contains("acf"));
  for (const char* figure : {"relaxation_times", "chapman_kolmogorov", "transition_times"}) {
    EXPECT_THAT(scratch.read(fmt::format("check/{}.csv", figure)), AllOf(HasSubstr(",MD,"), HasSubstr(",model,")));
  }
}

}  // namespace
}  // namespace sdgle::testing
