#include <sstream>

#include <nlohmann/json.hpp>

#include "tests/cli/program.hpp"

namespace sdgle::testing {
namespace {

TEST_F(Program, RatesOfAModelAgreeWithThoseCountedInItsData) {
  bring_model();
  scratch.write("COLVAR", oscillator_colvar(100'000));
  const std::string states = " --state low:-1:0.4 --state high:1:0.4 --json";
  const auto counted = nlohmann::json::parse(run("rates COLVAR" + states).output)["transitions"][0];
  const auto simulated = nlohmann::json::parse(run("rates model --precision 0.01 --every 0.1" + states).output);
  const double rate = counted["rate"]["value"];
  EXPECT_NEAR(simulated["transitions"][0]["rate"]["value"].get<double>(), rate,
              4 * rate / std::sqrt(counted["count"].get<double>()));
  expect_refusal("rates COLVAR --precision 0.1" + states, 2, "--precision is for a model");
  expect_refusal("rates model --refit 4" + states, 2, "--refit and --data go together");
}

TEST_F(Program, RatesWriteAPageAboutTheMechanism) {
  bring_model();
  const std::string states = " --state low:-1:0.4 --state high:1:0.4";
  expect_refusal("rates model --force 1,2" + states, 2, "one finite number for each");
  expect_refusal("rates model --method fast" + states, 2, "rare");
  const ProcessResult result = run("rates model --method rare --force 0.5 --json -o page" + states);
  ASSERT_EQ(result.status, 0) << result.errors;
  const auto rates = nlohmann::json::parse(result.output);
  EXPECT_EQ(rates["method"], "rare");
  EXPECT_GT(rates["transitions"][0]["rate"]["low"], rates["transitions"][1]["rate"]["high"]);
  for (const char* name : {"committor", "transition_paths", "transit_times", "channels", "transmission", "rates"}) {
    EXPECT_THAT(scratch.read(fmt::format("page/{}.csv", name)), HasSubstr("\n"));
  }
}

TEST_F(Program, SimulateContinuesAHistoryAndWarnsOfAForceBeyondTheData) {
  bring_model();
  scratch.write("past", oscillator_colvar(300));
  ASSERT_EQ(run("simulate model --history past --time 1 --every 0.1 -o next").status, 0);
  const std::string past = scratch.read("past");
  const std::string next = scratch.read("next");
  const std::size_t first_frame = next.find('\n', next.rfind('#')) + 1;
  double time = 0;
  double x = 0;
  std::istringstream(next.substr(first_frame)) >> time >> x;
  EXPECT_NEAR(x, std::stod(past.substr(past.rfind(' '))), 1e-5);
  expect_refusal("simulate model --history past --start 0 --time 1 -o out", 2, "not both");
  expect_refusal("simulate model --history past --time 1 -o past", 2, "past");
  expect_refusal("simulate model --dt 0.1 --time 1 -o out", 2, "--every");
  EXPECT_THAT(run("simulate model --force 20 --time 100 -o out").errors, HasSubstr("where it had no data"));
  EXPECT_THAT(run("simulate model --force 0.2 --time 100 -o out").errors, ::testing::Not(HasSubstr("warning")));
}

TEST_F(Program, ValidateWritesAReportWithItsNumbers) {
  bring_model();
  scratch.write("COLVAR", oscillator_colvar(100'000));
  const ProcessResult result = run("validate model --reference COLVAR --time 20000 -o check");
  ASSERT_EQ(result.status, 0) << result.errors;
  const auto errors = nlohmann::json::parse(scratch.read("check/metrics.json"))["models"]["model"]["errors"];
  EXPECT_LT(errors["density_l1"]["error"].get<double>(), 4 * errors["density_l1"]["noise"].get<double>());
  EXPECT_THAT(scratch.read("check/report.html"), HasSubstr("<html"));
  EXPECT_THAT(scratch.read("check/errors.csv"), HasSubstr("model"));
}

TEST_F(Program, ExportKeepsItsInputAndNamesTheFormats) {
  bring_model();
  expect_refusal("export model --format csv -o model", 2, "model");
  expect_refusal("export model --format xml -o out", 2, "lammps-gle");
  expect_refusal("export model --format csv --points 1 -o out", 2, "--points");
  ASSERT_EQ(run("export model --format csv --points 3 -o out").status, 0);
  EXPECT_THAT(scratch.read("out"), ::testing::StartsWith("x,free_energy,force_x,mass_x_x,friction_x_x"));
}

}  // namespace
}  // namespace sdgle::testing
