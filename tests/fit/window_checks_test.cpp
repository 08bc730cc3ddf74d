#include <gmock/gmock.h>

#include "core/random.hpp"
#include "fit/biases.hpp"
#include "fit/fit.hpp"

namespace sdgle::testing {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

// Windows of width 0.1 on a flat U at kT = 1, so that k is 100. They are listed with k / `lacking`.
Trajectories flat_windows(const Variable& variable, int count, double lacking, double resemblance = 0.7) {
  Trajectories data{{variable}, 1};
  Random random(1);
  for (int window = 0; window < count; ++window) {
    Segment& run = data.segments.emplace_back(1, 4000);
    double offset = 0;
    for (float& q : run.positions) {
      offset = resemblance * offset + 0.1 * std::sqrt(1 - resemblance * resemblance) * random.normal();
      q = static_cast<float>(0.15 * window + offset);
    }
    run.bias = std::make_shared<Bias>(Bias{"w", {0.15 * window}, {100 / lacking}});
  }
  data.measure_ranges();
  return data;
}

BiasSurvey survey_of(Trajectories data) { return settle_biases(data, 1); }

TEST(SpringUnits, AreNoticedInOneOrTwoWindowsAndSeveralAtOnce) {
  for (const int count : {1, 2}) {
    EXPECT_THAT(survey_of(flat_windows({"d"}, count, 1)).doubts, IsEmpty());
    EXPECT_THAT(survey_of(flat_windows({"d"}, count, 4.184)).doubts, ElementsAre(HasSubstr("kcal/mol")));
  }
  EXPECT_THAT(survey_of(flat_windows({"d"}, 6, 2 * 4.184)).obstacles,
              ElementsAre(AllOf(HasSubstr("kcal/mol"), HasSubstr("AMBER"))));
}

TEST(SpringUnits, OfALengthAreNeverConvertedAsAnAngles) {
  EXPECT_THAT(survey_of(flat_windows({"d"}, 6, 2500)).obstacles,
              ElementsAre(AllOf(HasSubstr("Colvars"), HasSubstr("0.02"))));
  const BiasSurvey angle = survey_of(flat_windows({"d", 6.2831853, -3.14, 3.14}, 6, 3282.8));
  EXPECT_THAT(angle.obstacles, IsEmpty());
  EXPECT_NEAR(angle.windows[0].stiffness[0], 100, 0.01);
}

TEST(WindowChecks, NameFramesThatMissTheRelaxation) {
  EXPECT_THAT(survey_of(flat_windows({"d"}, 6, 1, 0.1)).doubts, ElementsAre(HasSubstr("barely resolve")));
  EXPECT_THAT(survey_of(flat_windows({"d"}, 6, 1, 0.4)).doubts, IsEmpty());
}

TEST(PrintedBias, BesideSpringsIsOneFunctionInItsDeclaredUnit) {
  Trajectories data = flat_windows({"d"}, 6, 1);
  for (Segment& run : data.segments) {
    Bias bias = *run.bias;
    bias.printed.unit = "kcal/mol";
    for (std::size_t frame = 0; frame < run.frames; frame += 4) {
      bias.printed.points.push_back(run.positions[frame]);
      bias.printed.values.push_back(std::sin(5 * run.positions[frame]) / 4.184);
      bias.printed_times.push_back(static_cast<double>(frame));
    }
    run.bias = std::make_shared<Bias>(bias);
  }
  EXPECT_EQ(settle_biases(data, {1, "kJ/mol"}).windows.size(), 6U);
  const std::vector<double> energies = data.segments[2].bias->energies(data.space, std::vector{0.3, 0.6});
  EXPECT_NEAR(energies[1] - energies[0], 50 * 0.09 + std::sin(3) - std::sin(1.5), 0.02);
}

TEST(GivenFreeEnergy, IsConvertedFromItsUnitAndJudgedOnlyByRunsWhoseBiasIsKnown) {
  // U = 200 q², under a rough V that cancels three quarters of it.
  const auto fitted = [](const std::string& unit, bool is_biased, bool has_unknown_bias) {
    Trajectories data = flat_windows({"d"}, 1, 1);
    Bias bias;
    bias.set_potential(data.space, [](std::span<const double> points, std::span<double> values) {
      for (std::size_t k = 0; k < points.size(); ++k) {
        values[2 * k] = -150 * points[k] * points[k] + 0.1 * std::sin(300 * points[k]);
        values[2 * k + 1] = -300 * points[k] + 30 * std::cos(300 * points[k]);
      }
    });
    data.segments[0].bias = is_biased ? std::make_shared<Bias>(bias) : nullptr;
    FitOptions options{.kT = 1, .effort = 0.01, .free_energy = {.unit = unit}, .has_unknown_bias = has_unknown_bias};
    for (int k = -50; k <= 50; ++k) {
      options.free_energy.points.push_back(0.01 * k);
      options.free_energy.values.push_back(0.02 * k * k / (unit.empty() ? 1 : 4.184));
    }
    options.energy_unit = "kJ/mol";
    options.memory = MemoryKind::kConstant;
    options.refinements = 0;
    return fit(data, options);
  };
  const auto blames_the_unit = ::testing::Contains(HasSubstr("energy unit"));
  const Model model = fitted("kcal/mol", true, false);
  EXPECT_NEAR(properties_at(model.dynamics(), std::vector{0.2}).free_energy, 8, 0.2);
  EXPECT_THAT(model.warnings, ::testing::Not(blames_the_unit));
  EXPECT_THAT(fitted("", false, true).warnings, ::testing::Not(blames_the_unit));
}

}  // namespace
}  // namespace sdgle::testing
