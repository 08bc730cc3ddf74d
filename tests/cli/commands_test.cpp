#include <nlohmann/json.hpp>

#include "tests/cli/program.hpp"

namespace sdgle::testing {
namespace {

TEST_F(Program, HelpAndVersionSucceed) {
  EXPECT_THAT(run("--version").output, ::testing::MatchesRegex("sdgle [0-9]+\\.[0-9]+\\.[0-9]+\n"));
  const ProcessResult help = run("fit --help");
  EXPECT_EQ(help.status, 0);
  EXPECT_THAT(help.output, HasSubstr("--velocity-columns"));
}

TEST_F(Program, InspectReadsStandardInputAndKeepsNamesAsText) {
  std::string table = oscillator_colvar(100);
  table.replace(0, table.find('\n'), "#! FIELDS time <b>\\\"\xC5");
  const ProcessResult result = run("inspect - --json", table + "10.0 0.1");
  ASSERT_EQ(result.status, 0);
  const auto json = nlohmann::json::parse(result.output);
  EXPECT_EQ(json["columns"], nlohmann::json::array({"<b>\\\"Å"}));
  EXPECT_EQ(json["frames"], 100);
  EXPECT_EQ(json["segments"], 1);
  EXPECT_EQ(json["dt"], 0.1);
  EXPECT_THAT(result.errors, HasSubstr("warning: standard input, line 102 is unfinished"));
}

TEST_F(Program, FitShowsTheSummaryAndUsesTheTemperature) {
  scratch.write("COLVAR", oscillator_colvar(20'000));
  const ProcessResult fit =
      run("fit COLVAR --temperature 300 --energy-unit kcal/mol --effort 0.01 --memory constant "
          "--features 2 --quiet -o model");
  ASSERT_EQ(fit.status, 0) << fit.errors;
  EXPECT_THAT(fit.output, ::testing::StartsWith(run("inspect COLVAR").output));
  EXPECT_THAT(fit.output, HasSubstr("constant memory, 2 features"));
  EXPECT_THAT(scratch.names(), ElementsAre("COLVAR", "model"));

  const auto at = nlohmann::json::parse(run("eval model --at -0.5 --json").output);
  EXPECT_NEAR(at["kT"].get<double>(), 0.596161, 1e-6);
  // M = kT / ⟨v²⟩ with ⟨v²⟩ = 1. The run holds some 400 independent energies, so 20 % is four standard errors.
  EXPECT_NEAR(at["mass"][0][0].get<double>(), 0.596, 0.12);

  ASSERT_EQ(run("fit COLVAR --reuse model --effort 0.01 --features 1 -o second").status, 0);
  const auto again = nlohmann::json::parse(run("eval second --at=-0.5 --json").output);
  EXPECT_EQ(again["free_energy"], at["free_energy"]);
  EXPECT_NE(again["friction"], at["friction"]);
}

TEST_F(Program, EvalReadsAModelOfTheFirstRelease) {
  bring_model();
  const auto at = nlohmann::json::parse(run("eval model --at 1 --json").output);
  // The oscillator's exact values, to the accuracy of that fit.
  EXPECT_NEAR(at["force"][0].get<double>(), -1, 0.15);
  EXPECT_NEAR(at["mass"][0][0].get<double>(), 1, 0.1);
  EXPECT_NEAR(at["friction"][0][0].get<double>(), 0.5, 0.15);
  EXPECT_THAT(run("eval model --at 30").errors, HasSubstr("outside the range that had data"));
}

TEST_F(Program, EvalAndRatesShowTheUncertaintyThatAModelKeeps) {
  bring_model();
  EXPECT_THAT(run("eval model --at 1").output, HasSubstr("keeps no uncertainty"));
  std::filesystem::copy(SDGLE_SOURCE_DIR "/tests/data/model_v3.sdgle", scratch / "windows");
  // It was fitted to windows over a barrier of 8 kT.
  const auto top = nlohmann::json::parse(run("eval windows --at 0 --json").output);
  EXPECT_LT(top["free_energy_interval"]["low"], 8);
  EXPECT_GT(top["free_energy_interval"]["high"], 8);
  EXPECT_THAT(run("rates windows --state A:0=-inf..-0.7 --state B:0=0.7..inf --method rare").output,
              AllOf(::testing::StartsWith("verdict: within noise"), HasSubstr("mostly through the free energy")));
}

TEST_F(Program, SimulateDependsOnTheSeedAloneAndReadsBack) {
  bring_model();
  const std::string command = "simulate model --time 20 --every 0.1 --replicas 70 --quiet ";
  for (const char* rest : {"-o a.npy", "-o b.npy --threads 3", "-o c.npy --seed 2", "-o COLVAR --start=-1.5"}) {
    const ProcessResult result = run(command + rest);
    ASSERT_EQ(result.status, 0);
    EXPECT_EQ(result.errors, "");
  }
  EXPECT_THAT(scratch.read("a.npy").substr(0, 128), HasSubstr("'shape': (70, 200, 2)"));
  EXPECT_EQ(scratch.read("a.npy").size(), 128U + 70 * 200 * 2 * 4);
  EXPECT_TRUE(scratch.read("a.npy") == scratch.read("b.npy"));
  EXPECT_FALSE(scratch.read("a.npy") == scratch.read("c.npy"));
  const std::string head = "#! FIELDS time x v_x\n  0.000000000000e+00";
  ASSERT_THAT(scratch.read("COLVAR"), ::testing::StartsWith(head));
  EXPECT_NEAR(std::stod(scratch.read("COLVAR").substr(head.size(), 16)), -1.5, 1e-6);  // the state is a float
  for (const char* inspect : {"inspect --json COLVAR", "inspect --json a.npy --dt 0.1"}) {
    const auto json = nlohmann::json::parse(run(inspect).output);
    EXPECT_EQ(json["segments"], 70);
    EXPECT_EQ(json["dt"], 0.1);
    EXPECT_EQ(json["velocity_columns"].size(), 1U);
    EXPECT_EQ(json["obstacles"].size(), 0U);
  }
}

}  // namespace
}  // namespace sdgle::testing
