#include <gmock/gmock.h>

#include "analysis/rates.hpp"
#include "core/error.hpp"
#include "core/parallel.hpp"
#include "fit/biases.hpp"
#include "fit/fit.hpp"
#include "fit/statistics/exposure.hpp"
#include "simulation/measure/slices.hpp"
#include "tests/support/restrained_runs.hpp"

namespace sdgle::testing {
namespace {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

constexpr double kFrame = 0.05;

void add_run(Trajectories& data, const std::vector<float>& q, SharedBias bias = nullptr) {
  Segment& segment = data.segments.emplace_back(1, q.size() - 4);
  for (std::size_t k = 0; k < segment.frames; ++k) {
    segment.positions[k] = q[k + 2];
    segment.velocities[k] = static_cast<float>((8 * (q[k + 3] - q[k + 1]) - (q[k + 4] - q[k])) / (12 * kFrame));
  }
  segment.bias = std::move(bias);
  data.measure_ranges();
}

SharedBias spring_at(double centre, double stiffness) {
  return std::make_shared<Bias>(Bias{fmt::format("w{:.1f}", centre), {centre}, {stiffness}});
}

Trajectories no_runs() { return {{{"x"}}, kFrame, {}}; }

Trajectories umbrella_windows(std::size_t frames, double barrier = 10) {
  Trajectories data = no_runs();
  Random random(1);
  for (int k = -6; k <= 6; ++k) {
    const auto force = [&](double q) { return double_well_force(barrier, q) - 70 * (q - 0.2 * k); };
    add_run(data, run_under(force, 0.2 * k, frames, random, 100), spring_at(0.2 * k, 70));
  }
  return data;
}

double energy_at(const Model& model, double q) { return properties_at(model.dynamics(), std::vector{q}).free_energy; }

double barrier_of(const Model& model) { return energy_at(model, 0) - (energy_at(model, -1) + energy_at(model, 1)) / 2; }

Rates rates_between_wells(const Model& model) {
  const std::vector<State> wells{{"A", {Region::ball({-1}, 0.3)}}, {"B", {Region::ball({1}, 0.3)}}};
  return rates_of(model, wells, {.seconds = 0, .method = RateMethod::kRare});
}

// Within 3.3 of the stated standard errors, which must be of use; Grote and Hynes are off by about kT over the barrier.
void expect_true_rate(const Model& model, double barrier, double widest) {
  for (const PairKinetics& pair : rates_between_wells(model).kinetics.pairs) {
    const double width = std::log(pair.rate.high / pair.rate.low) / 2;
    EXPECT_LT(width, widest);
    EXPECT_NEAR(std::log(pair.rate.value / double_well_rate(barrier)), 0, 1.6 * width + 0.5 / barrier);
  }
}

// A window's mean force is known to √(2 γ / T) = 0.09, and five of them, 0.2 apart, make the barrier.
TEST(Umbrella, FineFramesGiveTheBarrierAndTheRateWithItsParts) {
  const Model model = fit(umbrella_windows(20'000), {.kT = 1, .memory = MemoryKind::kConstant, .effort = 0.5});
  EXPECT_EQ(model.source, FreeEnergySource::kReweighting);
  EXPECT_THAT(model.warnings, IsEmpty());
  EXPECT_NEAR(barrier_of(model), 10, 0.2);
  expect_true_rate(model, 10, 0.2);
  const IntervalParts parts = rates_between_wells(model).parts[0];
  EXPECT_NEAR(std::log(parts.barrier / (2 * 0.09 * 0.2 * std::sqrt(5))), 0, 0.7);
  EXPECT_NEAR(parts.fit, std::hypot(parts.barrier, parts.friction), 1e-9);
  for (const double beyond : {model.space[0].lower - 0.1, model.space[0].upper + 0.1})
    EXPECT_GT(energy_at(model, beyond), 8);
}

TEST(Umbrella, FramesBetweenWhichTheWindowsRingGiveTheRateToo) {
  const Trajectories fine = umbrella_windows(40'000);
  const Model model =
      fit(slice(fine, 0, fine.frames(), 8), {.kT = 1, .effort = 0.2, .statistics = Statistics::kPositions});
  EXPECT_NEAR(barrier_of(model), 10, 0.2);
  expect_true_rate(model, 10, 0.25);
}

// It was fitted to 13 windows of 6,000 frames on a barrier of 8.
TEST(Umbrella, AStoredModelOfVersionThreeKeepsItsUncertainty) {
  const Model model = load_model(SDGLE_SOURCE_DIR "/tests/data/model_v3.sdgle");
  EXPECT_EQ(model.source, FreeEnergySource::kReweighting);
  EXPECT_GT(rates_between_wells(model).parts[0].barrier, 0.1);
  expect_true_rate(model, 8, 0.3);
}

TEST(Umbrella, WithAReusedFreeEnergyStillKnowsItsUncertainty) {
  const Trajectories data = umbrella_windows(4000);
  FitOptions options{.kT = 1, .memory = MemoryKind::kConstant, .features = 2, .effort = 0.1};
  Model first = fit(data, options);
  options.reuse = &first;
  EXPECT_EQ(fit(data, options).uncertainty.energies, first.uncertainty.energies);
  // As a model of plain data was stored before format 4.
  first.source = FreeEnergySource::kPlain;
  first.uncertainty = {};
  EXPECT_GT(rates_between_wells(fit(data, options)).parts[0].friction, 0.06);
}

TEST(Umbrella, IsTheSameAtAnyThreadCount) {
  const auto fitted = [](int threads) {
    set_threads(threads);
    const Model model = fit(umbrella_windows(4000), {.kT = 1, .effort = 0.02});
    return std::tuple(model.free_energy.weights, model.memory.offset, model.uncertainty.energies,
                      model.uncertainty.friction);
  };
  EXPECT_EQ(fitted(1), fitted(3));
}

TEST(Umbrella, AnUnbiasedRunThatStaysInOneWellDoesNotTiltIt) {
  Trajectories data = umbrella_windows(10'000);
  Random random(2);
  add_run(data, run_under([](double q) { return double_well_force(10, q); }, -1, 20'000, random));
  ASSERT_LT(std::ranges::max(data.segments.back().positions), 0);
  const Model model = fit(data, {.kT = 1, .memory = MemoryKind::kConstant, .effort = 0.3});
  EXPECT_NEAR(energy_at(model, 1) - energy_at(model, -1), 0, 0.3);
}

TEST(WindowChecks, NameAGapAStrayAndADriftButNothingInSoundWindows) {
  const Trajectories sound = umbrella_windows(3000);
  Trajectories data = sound;
  BiasSurvey survey = settle_biases(data, 1);
  EXPECT_THAT(survey.doubts, IsEmpty());
  EXPECT_THAT(survey.gaps, IsEmpty());

  data.segments.erase(data.segments.begin() + 5, data.segments.begin() + 8);
  EXPECT_THAT(settle_biases(data, 1).gaps, ElementsAre(AllOf(HasSubstr("w-0.4"), HasSubstr("w0.4"))));
  EXPECT_THROW(fit(data, {.kT = 1}), Error);

  data = sound;
  data.segments.push_back(sound.segments[1]);
  data.segments.back().bias = spring_at(0.5, 70);
  for (std::size_t frame = 0; frame < data.segments[3].frames; ++frame)
    data.segments[3].positions[frame] += 1e-4F * static_cast<float>(frame);
  survey = settle_biases(data, 1);
  EXPECT_THAT(survey.doubts, ElementsAre(AllOf(HasSubstr("never reached"), HasSubstr("w0.5")),
                                         AllOf(HasSubstr("drift"), HasSubstr("w-0.6"))));
  EXPECT_EQ(data.segments.size(), sound.segments.size());
}

TEST(WindowChecks, FindTheUnitOfTheSpringsFromTheVariances) {
  const auto listed_as = [](double unit, double centres, double springs) {
    Trajectories data = umbrella_windows(3000);
    for (Segment& segment : data.segments) {
      for (float& q : segment.positions) q *= static_cast<float>(unit);
      segment.bias = spring_at(centres * segment.bias->centre[0], springs * 70);
    }
    return std::pair(settle_biases(data, 1), data.segments[0].bias);
  };
  constexpr double kDegrees = 57.29577951;
  const auto [converted, bias] = listed_as(kDegrees, kDegrees, 1);
  EXPECT_THAT(converted.doubts, ElementsAre(HasSubstr("per rad²")));
  EXPECT_NEAR(converted.windows[0].stiffness[0], 70 / kDegrees / kDegrees, 1e-6);
  EXPECT_THAT(listed_as(1, 1, 0.5).first.doubts, ElementsAre(HasSubstr("AMBER")));
  EXPECT_THAT(listed_as(1, 1, 1 / 4.184).first.obstacles, ElementsAre(HasSubstr("kcal/mol")));
  EXPECT_THAT(listed_as(1, kDegrees, 1).first.obstacles, ElementsAre(HasSubstr("centres are in degrees")));
}

// A run under V = −share(t) · 8 (q² − 1)², with what an engine would print.
Trajectories flooded_run(std::size_t frames, const std::function<double(double)>& printed_share) {
  Trajectories data = no_runs();
  Random random(3);
  add_run(data, run_under([](double q) { return double_well_force(2, q); }, 1, frames, random));
  Bias bias{.name = "COLVAR"};
  for (std::size_t frame = 0; frame < data.segments[0].frames; frame += 10) {
    const double q = data.segments[0].positions[frame];
    const double time = kFrame * static_cast<double>(frame);
    bias.printed.points.push_back(q);
    bias.printed.values.push_back(1e-3 * time - printed_share(time) * 8 * std::pow(q * q - 1, 2));
    bias.printed_times.push_back(time);
  }
  data.segments[0].bias = std::make_shared<Bias>(bias);
  return data;
}

TEST(PrintedBias, ThatOnlyRisesAsAWholeGivesTheUnbiasedRate) {
  const Model model =
      fit(flooded_run(200'000, [](double) { return 1; }), {.kT = 1, .memory = MemoryKind::kConstant, .effort = 0.5});
  EXPECT_NEAR(barrier_of(model), 10, 0.2);
  expect_true_rate(model, 10, 0.2);
}

TEST(PrintedBias, ThatStillGrowsIsRefusedWithASkip) {
  Trajectories data = flooded_run(40'000, [](double time) { return std::min(1.0, time / 450); });
  // As the reader leaves it after --skip 1000.
  Bias late = *data.segments[0].bias;
  for (double& time : late.printed_times) time += 1000;
  data.segments[0].bias = std::make_shared<Bias>(late);
  try {
    settle_biases(data, 1);
    FAIL();
  } catch (const Error& error) {
    const std::string message = error.what();
    ASSERT_THAT(message, HasSubstr("still growing"));
    EXPECT_NEAR(std::stod(message.substr(message.rfind(' '))), 1550, 200);
  }
}

TEST(GivenFreeEnergy, WithARunInOneWellGivesTheRateAndIsHeldAgainstIt) {
  Trajectories data = no_runs();
  Random random(4);
  add_run(data, run_under([](double q) { return double_well_force(12, q); }, -1, 60'000, random));
  const auto fitted = [&](double scale, double effort) {
    FitOptions options{.kT = 1, .memory = MemoryKind::kConstant, .effort = effort};
    for (int k = -75; k <= 75; ++k) {
      options.free_energy.points.push_back(0.02 * k);
      options.free_energy.values.push_back(scale * 12 * std::pow(4e-4 * k * k - 1, 2) - 30);
    }
    return fit(data, options);
  };
  const Model model = fitted(1, 0.5);
  EXPECT_THAT(model.warnings, IsEmpty());
  EXPECT_NEAR(barrier_of(model), 12, 0.05);
  expect_true_rate(model, 12, 0.2);
  EXPECT_THAT(to_text(rates_between_wells(model)), HasSubstr("leave out the error of the free energy"));
  EXPECT_THAT(fitted(1 / 4.184, 0.05).warnings, ::testing::Contains(HasSubstr("energy unit")));
}

// Its error is that of the windows' mean forces, √(2 γ / T) = 0.5, over the 20 steps of 0.05 up the barrier.
TEST(Umbrella, FewFramesGiveAHighBarrier) {
  Trajectories data = no_runs();
  Random random(2);
  for (int k = -26; k <= 26; ++k) {
    const auto force = [&](double q) { return double_well_force(40, q) - 400 * (q - 0.05 * k); };
    add_run(data, run_under(force, 0.05 * k, 600, random, 100), spring_at(0.05 * k, 400));
  }
  const Model model = fit(data, {.kT = 1, .memory = MemoryKind::kConstant, .features = 2, .effort = 0.1});
  EXPECT_NEAR(barrier_of(model), 40, 4 * 0.5 * 0.05 * std::sqrt(20));
}

// No run climbs this barrier, and all have begun to fall by their first frame.
// The first two frames are lost, so the runs have begun to fall, and they end before they have cooled.
TEST(ShortRuns, GiveAHighBarrierFromHowTheyFall) {
  Trajectories data = no_runs();
  Random random(6);
  const auto force = [](double q) { return double_well_force(12, q); };
  for (int run = 0; run < 6000; ++run) add_run(data, run_under(force, -1.4 + 2.8 * run / 5999, 100, random));
  const Model model = fit(data, {.kT = 1, .effort = 0.5});
  expect_true_rate(model, 12, 3);
  EXPECT_NEAR(barrier_of(model), 12, 1);
}

TEST(ShortRuns, AreRecognisedAndGiveTheBarrierThatTheirHistogramDoesNot) {
  Trajectories data = no_runs();
  Random random(5);
  const auto force = [](double q) { return double_well_force(5, q); };
  for (int run = 0; run < 3000; ++run) add_run(data, run_under(force, -1.4 + 2.8 * run / 2999, 200, random));
  const Model model = fit(data, {.kT = 1, .effort = 0.5});
  EXPECT_EQ(model.source, FreeEnergySource::kTransitions);
  // About 200 runs cross by themselves.
  EXPECT_NEAR(barrier_of(model), 5, 4 / std::sqrt(200));
  expect_true_rate(model, 5, 0.4);

  Trajectories pieces = no_runs();
  const std::vector<float> whole = run_under(force, 1, 600'000, random);
  for (auto first = whole.begin(); first != whole.end(); first += 200) add_run(pieces, {first, first + 200});
  EXPECT_FALSE(runs_relax(pieces));
}

}  // namespace
}  // namespace sdgle::testing
