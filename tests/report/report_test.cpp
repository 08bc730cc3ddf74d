#include <cstdlib>

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "analysis/report/text.hpp"
#include "analysis/validate.hpp"
#include "core/error.hpp"
#include "core/text.hpp"
#include "simulation/ensemble.hpp"
#include "tests/report/known_systems.hpp"

namespace sdgle {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;
using ::testing::Not;

std::filesystem::path fresh_report_folder() {
  std::filesystem::path folder =
      ::testing::TempDir() + "sdgle-" + ::testing::UnitTest::GetInstance()->current_test_info()->name();
  std::filesystem::remove_all(folder);
  return folder;
}

Report report_with_text(const std::string& text) {
  const Panel panel{.title = text,
                    .x_label = text,
                    .y_label = text,
                    .series = {{.label = text, .x = {0, 1}, .y = {1, 2}}},
                    .marks = {{text, 0.5, 1.5}}};
  Report report{text,
                text,
                {{text, {Paragraph{text}, Table{"table", text, {text}, {{text}}}, Figure{"figure", text, {panel}}}}},
                {}};
  report.metrics[text] = text;
  return report;
}

const Discrepancy& discrepancy_of(const Assessment& model, const std::string& key) {
  const auto found = std::ranges::find(model.discrepancies, key, &Discrepancy::key);
  if (found == model.discrepancies.end()) fail("nothing was measured as {}", key);
  return *found;
}

TEST(Writers, CsvQuotesTextAndDisarmsFormulas) {
  const Table table{"", "", {"a,b", "=1+1"}, {{"say \"x\"", -1.5}, {" @x\ny", std::nan("")}}};
  EXPECT_EQ(to_csv(table), "\"a,b\",'=1+1\n\"say \"\"x\"\"\",-1.5\n' @x y,\n");
  EXPECT_EQ(to_csv(Table{"", "", {"-124", "-1+A1"}}), "-124,'-1+A1\n");
}

TEST(Writers, JsonKeepsOrderAndStaysValid) {
  Json json;
  json["z"]["n"] = 3;
  json["a"].push_back("caf\xE9\"");
  json["a"].push_back(INFINITY);
  std::string text = json.text();
  std::erase_if(text, [](char c) { return c == ' ' || c == '\n'; });
  EXPECT_EQ(text, "{\"z\":{\"n\":3},\"a\":[\"caf\uFFFD\\\"\",null]}");
}

TEST(Writers, NamesStayTextInThePageAndItsFigures) {
  if (!can_draw()) GTEST_SKIP() << "gnuplot is not installed";
  const std::string name = "`echo hi` @m x_1^{2} \\n 'a' \"b\" <i>&\nφ SDGLETEXT0Z";
  const std::string shown = "`echo hi` @m x_1^{2} \\n &#39;a&#39; &quot;b&quot; &lt;i&gt;&amp; φ SDGLETEXT0Z";
  const Report report = report_with_text(name);
  const std::string svg = draw_svg(report.figure("figure"));
  std::size_t count = 0;
  for (std::size_t at = svg.find(shown); at != std::string::npos; at = svg.find(shown, at + 1)) ++count;
  EXPECT_EQ(count, 5U);
  EXPECT_THAT(to_html(report), Not(HasSubstr("<i>")));
  EXPECT_EQ(printable("a\xFF\xC3"), "a\uFFFD\uFFFD");
}

TEST(Writers, EmptyFlatAndMissingValuesAreDrawn) {
  if (!can_draw()) GTEST_SKIP() << "gnuplot is not installed";
  const double none = std::nan("");
  const Figure figure{
      "odd",
      "",
      {{},
       {.series = {{.x = {1, 2}, .y = {none, none}}, {}}, .log_y = true},
       {.series = {{.x = {1}, .y = {5}, .stroke = Stroke::kPoints, .low = {4}, .high = {INFINITY}}}, .log_x = true},
       {.series = {{.x = {0, 1e-30}, .y = {0, 0}, .stroke = Stroke::kDashed, .shade = 1}}},
       {.map = HeatMap{{0, 1}, {0, 1}, 2, {none, none, none, none}, {}}}}};
  EXPECT_THAT(draw_svg(figure), HasSubstr("</svg>"));
}

TEST(Writers, WithoutGnuplotTheNumbersAndThePageAreStillWritten) {
  const std::filesystem::path folder = fresh_report_folder();
  const char* variable = std::getenv("PATH");
  const std::string path = variable != nullptr ? variable : "";
  setenv("PATH", folder.c_str(), 1);
  write_report(report_with_text("x"), folder);
  setenv("PATH", path.c_str(), 1);
  EXPECT_THAT(read_text_file(folder / "report.html"), HasSubstr("needs gnuplot"));
  EXPECT_EQ(read_text_file(folder / "figure.csv"), "panel,series,x,y,low,high,value\nx,x,0,1,,,\nx,x,1,2,,,\n");
  std::filesystem::remove_all(folder);
}

TEST(Writers, AFailureLeavesTheEarlierReportWhole) {
  const std::filesystem::path folder = fresh_report_folder();
  write_report(report_with_text("old"), folder);
  EXPECT_THROW(write_report(report_with_text("new"), folder, std::vector{folder / "figure.csv"}), Error);
  EXPECT_EQ(read_text_file(folder / "table.csv"), "old\nold\n");
  EXPECT_EQ(std::distance(std::filesystem::directory_iterator(folder), {}), 4);
  std::filesystem::remove_all(folder);
}

TEST(Validation, PassesTheTrueModelAndFailsOneWithTheWrongFriction) {
  const auto with_friction = [](double friction) {
    return known::dynamics({known::line()}, {known::double_well(2)}, friction);
  };
  Dynamics truth = with_friction(1);
  const Trajectories md = simulate(truth, {.replicas = 16, .every = 0.025, .seed = 9}, 60'000);
  const std::vector<Candidate> models{{"true", truth}, {"viscous", with_friction(5)}};
  const Validation validation = validate(models, md, {.time = 48'000});
  EXPECT_DOUBLE_EQ(validation.reference.velocity.dt, 0.05);
  ASSERT_EQ(validation.plan.states.size(), 2U);
  EXPECT_NEAR(std::abs(validation.plan.states[0].regions[0].centre[0]), 1, 0.15);
  EXPECT_THAT(validation.warnings, ::testing::IsEmpty());
  EXPECT_NE(verdict_on(validation.models[0]).tone, Tone::kBad) << verdict_on(validation.models[0]).text;
  // With 9 conditions and many lags, the true model's error is close to the noise that the halves predict.
  const Discrepancy& cond = discrepancy_of(validation.models[0], "cond");
  EXPECT_NEAR(std::log(cond.error / cond.noise), 0, 0.6);
  for (const char* key : {"cond", "acf", "rate:A:B"})
    EXPECT_EQ(discrepancy_of(validation.models[1], key).grade(), Grade::kOff) << key;
  EXPECT_NE(discrepancy_of(validation.models[1], "density_l1").grade(), Grade::kOff);
  EXPECT_THAT(verdict_on(validation.models[1]).heading, HasSubstr("viscous differs from MD"));
}

TEST(Validation, WarnsOfARareBasinAndOfTimeWithoutData) {
  const Dynamics deep = known::dynamics({known::line()}, {known::double_well(14)}, 1.0);
  std::vector<double> starts(16, -1);
  starts[0] = 1;
  const Trajectories md = simulate(deep, {.replicas = 16, .starts = starts}, 3000);
  const Candidate model{.name = "deep", .dynamics = deep, .support = {{{-1}, {1}, 1}}, .warnings = {"coarse frames"}};
  const Validation validation = validate({&model, 1}, md, {.time = 10'000});
  EXPECT_THAT(validation.warnings, Contains(HasSubstr("too rarely for its weight to be known")));
  EXPECT_THAT(validation.warnings, Contains(HasSubstr("where there was no data")));
  EXPECT_THAT(validation.warnings, Contains(HasSubstr("coarse frames")));
  EXPECT_NEAR(validation.models[0].unsupported, 0.5, 4 * 0.5 / 8);  // 64 replicas, each stuck in one well
  EXPECT_THAT(verdict_on(validation.models[0]).text, HasSubstr("rates are untested"));
}

TEST(Validation, RefusesAReferenceOfAnotherSystem) {
  const Candidate model{"m", known::dynamics({known::line()}, {known::harmonic()}, 1.0)};
  const auto refusal = [&](const Trajectories& md, const char* words) {
    EXPECT_THAT([&] { validate({&model, 1}, md); }, ::testing::ThrowsMessage<Error>(HasSubstr(words)));
  };
  refusal({{known::line(), known::angle()}, 1, {}}, "has 1 CV(s) but the reference has 2");
  refusal(known::series(known::angle(), 1, {{0, 1}}), "no period");
  refusal(known::series(known::line(), 1, {{50, 60}}), "check the units");
  refusal(known::series(known::line(), 1, {{0, 1}}), "too short");
  refusal(known::series(known::line(), 1, {std::vector<float>(500, 1)}), "never changes");
}

TEST(Validation, ReportsOnOneTwoAndThreeVariables) {
  const Space space{known::line(), known::angle(), known::line("y")};
  const std::vector<known::Potential> potentials{known::harmonic(), known::two_fold(2.5), known::double_well(2, 0.4)};
  for (std::ptrdiff_t m = 1; m <= 3; ++m) {
    const Candidate model{
        "m", known::dynamics({space.begin(), space.begin() + m}, {potentials.begin(), potentials.begin() + m}, 1.0)};
    const Trajectories md = simulate(model.dynamics, {.replicas = 16, .seed = 4}, 8000);
    const Validation validation = validate({&model, 1}, md, {.time = 6400});
    EXPECT_EQ(validation.plan.basins.size(), 1U << (m - 1));
    EXPECT_EQ(validation.plan.dwell.has_value(), m == 1);
    const Report report = validation_report(validation);
    EXPECT_EQ(report.sections.front().title, "Verdict");
    EXPECT_EQ(report.figure("conditional_velocity_correlation").panels.size(), m == 1 ? 9U : 18U);
    EXPECT_THAT(to_html(report), Not(HasSubstr("could not draw")));
  }
}

}  // namespace
}  // namespace sdgle
