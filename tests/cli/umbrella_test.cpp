#include <sstream>

#include <nlohmann/json.hpp>

#include "tests/cli/program.hpp"
#include "tests/support/restrained_runs.hpp"

namespace sdgle::testing {
namespace {

TEST_F(Program, GoesFromWindowsToARateAndAReport) {
  Random random(1);
  std::string list;
  std::string files;
  for (int k = -6; k <= 6; ++k) {
    const double centre = 0.2 * k;
    std::string text = "#! FIELDS time x restraint.bias\n";
    int frame = 0;
    for (const float q :
         run_under([&](double x) { return double_well_force(8, x) - 70 * (x - centre); }, centre, 6000, random, 100)) {
      text += fmt::format("{:.2f} {:.6f} {:.6f}\n", 0.05 * frame++, q, 35 * (q - centre) * (q - centre));
    }
    scratch.write(fmt::format("w{}", k), text);
    list += fmt::format("w{} {} 70\n", k, centre);
    files += fmt::format(" w{}", k);
  }
  scratch.write("list", list);
  expect_refusal("fit --umbrella list -o model", 2, "kT is not known");
  expect_refusal("fit --umbrella list --kT 1 -o w3", 2, "w3");
  expect_refusal("fit --umbrella list --kT 4.184 -o model", 1, "kcal/mol");

  const auto listed = nlohmann::json::parse(run("inspect --umbrella list --kT 1 --json").output);
  const auto printed = nlohmann::json::parse(run("inspect --bias-column restraint.bias --kT 1 --json" + files).output);
  EXPECT_TRUE(listed["warnings"].empty() && printed["warnings"].empty());
  EXPECT_GT(listed["windows"][6]["overlap"], 0.14);
  EXPECT_NEAR(printed["windows"][2]["centre"][0].get<double>(), -0.8, 1e-4);
  EXPECT_NEAR(printed["windows"][2]["stiffness"][0].get<double>(), 70, 0.01);

  ASSERT_EQ(run("fit --umbrella list --kT 1 --memory constant --effort 0.3 -o model").status, 0);
  const ProcessResult result = run("validate model --umbrella list -o check");
  ASSERT_EQ(result.status, 0) << result.errors;
  const auto metrics = nlohmann::json::parse(scratch.read("check/metrics.json"))["models"]["model"];
  EXPECT_EQ(metrics["windows"]["comparisons"], 13);
  // These windows ring for so long that each sees only 50 independent amplitudes, which gives its width to 7 %.
  std::istringstream rows(scratch.read("check/window_errors.csv"));
  std::string row;
  for (std::getline(rows, row); std::getline(rows, row);) {
    std::vector<std::string> cells;
    for (std::istringstream line(row); std::getline(line, cells.emplace_back(), ',');) continue;
    EXPECT_NEAR(std::stod(cells[4]), 1, 0.2) << row;
    EXPECT_NEAR(std::stod(cells[9]) / std::stod(cells[7]), 1, 0.2) << row;
  }
  const auto transition = metrics["rates"]["transitions"][0];
  EXPECT_NEAR(std::log(transition["rate"]["value"].get<double>() / double_well_rate(8)), 0,
              0.06 + 2 * transition["rate_interval"]["fit"].get<double>());
  EXPECT_THAT(scratch.read("check/interval_parts.csv"), HasSubstr("barrier"));
  EXPECT_THAT(scratch.read("check/window_correlations.csv"), HasSubstr("MD"));
}

}  // namespace
}  // namespace sdgle::testing
