#include <gmock/gmock.h>

#include "analysis/rates.hpp"
#include "analysis/validate.hpp"
#include "fit/fingerprint.hpp"
#include "fit/fit.hpp"
#include "fit/stopped_runs.hpp"
#include "simulation/measure/slices.hpp"
#include "simulation/protocol.hpp"
#include "tests/scratch.hpp"
#include "tests/support/known_models.hpp"

namespace sdgle::testing {
namespace {

using ::testing::Contains;
using ::testing::HasSubstr;

// U = barrier (q² − 1)² + tilt · q.
Dynamics tilted_wells(double barrier, double tilt = 0) {
  KnownCv cv{{.name = "q", .lower = -1.7, .upper = 1.7}, [=](double q) {
               return KnownCv::Value{barrier * std::pow(q * q - 1, 2) + tilt * q, 4 * barrier * q * (q * q - 1) + tilt};
             }};
  cv.friction = [](double) { return 10.0; };
  cv.memory_time = 0.05;
  return known_dynamics({cv}, 0.025);
}

const std::vector<State> kLeftAndRight{{"left", {Region::ball({-1}, 0.3)}}, {"right", {Region::ball({1}, 0.3)}}};

TEST(Judge, GivesAFitAndItsValidationOneVerdict) {
  const Trajectories data = simulate(tilted_wells(2), {.replicas = 16, .every = 0.5}, 2000);
  const Model model = fit(data, {.kT = 1, .memory = MemoryKind::kConstant, .effort = 0.2, .seed = 5});
  const Candidate candidate = candidate_of("model", model);
  const Judgement judgement = validate({&candidate, 1}, data, {.time = 2000, .seed = 9}).models[0].judgement;
  EXPECT_EQ(judgement.verdict, model.summary.verdict);
  EXPECT_NEAR(judgement.distance, model.summary.distance, 1e-9);
  EXPECT_NE(judgement.verdict, Verdict::kMisses);
}

TEST(Judge, FailsTheDensityOfOrderedShortRuns) {
  EnsembleOptions options{.replicas = 1600, .every = 0.05};
  for (std::size_t run = 0; run < options.replicas; ++run) options.starts.push_back(-1.4 + 2.8 * run / 1599);
  const Trajectories data = simulate(tilted_wells(5), options, 100);
  const std::vector<Candidate> models{{"true", tilted_wells(5)}, {"shallow", tilted_wells(2.5)}};
  const Validation validation = validate(models, data);
  const auto density_of = [&](std::size_t model) {
    return std::ranges::find(validation.models[model].discrepancies, "density_l1", &Discrepancy::key)->grade();
  };
  EXPECT_NE(density_of(0), Grade::kOff);
  EXPECT_NE(validation.models[0].judgement.verdict, Verdict::kMisses);
  EXPECT_EQ(density_of(1), Grade::kOff);
  EXPECT_THAT(validation.models[1].judgement.miss, HasSubstr("density"));
}

TEST(Fingerprint, ChangesWithTheGridAndTheBias) {
  Trajectories data = simulate(tilted_wells(2), {}, 1000);
  FitOptions options{.kT = 1};
  std::vector<std::uint64_t> seen{fingerprint_of(data, {}, options)};
  EXPECT_EQ(fingerprint_of(data, {}, options), seen[0]);
  for (const double value : {1, 2}) {
    options.free_energy = {{0, 1}, {0, value}};
    seen.push_back(fingerprint_of(data, {}, options));
    data.segments[0].bias = std::make_shared<Bias>(Bias{"spring", {0}, {value}});
    seen.push_back(fingerprint_of(data, {}, options));
  }
  std::ranges::sort(seen);
  EXPECT_EQ(std::ranges::adjacent_find(seen), seen.end());
}

TEST(OwnUncertainty, OfFewTransitionsIsThatOfTheirCountAndIsStored) {
  const Trajectories data = simulate(tilted_wells(3), {.every = 0.5}, 4000);
  const Scratch scratch;
  save_model(fit(data, {.kT = 1, .effort = 0.3}), scratch / "model.sdgle");
  const Model model = load_model(scratch / "model.sdgle");
  const Estimate counted = rates_of(data, kLeftAndRight).kinetics.pairs[0].rate;
  const Estimate own = rates_of(model, kLeftAndRight, {.seconds = 0}).kinetics.pairs[0].rate;
  const Estimate truth = rates_of(tilted_wells(3), kLeftAndRight, {.seconds = 0, .every = 0.5}).kinetics.pairs[0].rate;
  // Both widths rest on 16 blocks, and so are known to a fifth.
  EXPECT_NEAR(std::log(own.high / own.low) / std::log(counted.high / counted.low), 1, 0.5);
  EXPECT_LT(std::abs(std::log(own.value / truth.value)), 0.85 * std::log(own.high / own.low)) << "3.3 errors";
  EXPECT_EQ(model.uncertainty.frictions.size(), model.uncertainty.energies.size());
}

class RunsStoppedOnArrival : public ::testing::Test {
 protected:
  static Trajectories made(const Dynamics& truth, std::size_t frames) {
    const State stop = parse_region(truth.space, "q=0.7..inf");
    Trajectories start{truth.space, 0.25, {Segment(1, 1)}};
    start.segments[0].positions[0] = -1;
    return run_under({start, Beginning::kFirstFrame, &stop}, truth, {.replicas = 192, .every = 0.25}, frames);
  }

  Dynamics truth = tilted_wells(3);
  Trajectories data = made(truth, 1000);
};

TEST_F(RunsStoppedOnArrival, AreNoticedAndPlainRunsAreNot) {
  const std::optional<StoppedRuns> noticed = stopped_runs(data, "");
  ASSERT_TRUE(noticed);
  EXPECT_THAT(noticed->doubts, Contains(HasSubstr("--stop-at q=0.70")));
  Trajectories plain = simulate(truth, {.replicas = 64, .every = 0.25}, 500);
  std::vector<Stretch> uneven;
  for (const Segment& run : plain.segments) uneven.push_back({&run, 0, 200 + 3 * uneven.size()});
  EXPECT_FALSE(stopped_runs(gathered(plain, uneven), ""));
  EXPECT_THAT(error_of([&] { stopped_runs(data, "q=-inf..0"); }), HasSubstr("begins in the region"));
  EXPECT_THAT(error_of([&] { stopped_runs(plain, "q=5..6"); }), HasSubstr("no run reaches"));
}

TEST_F(RunsStoppedOnArrival, GiveTheRateForwardsEvenIfNoArrivalWasPrinted) {
  std::vector<Stretch> printed;
  double arrivals = 0;
  for (const Segment& run : data.segments) {
    arrivals += run.frames < 1000 ? 1 : 0;
    printed.push_back({&run, 0, run.frames < 1000 ? run.frames - 1 : run.frames});
  }
  ASSERT_LT(arrivals, 190) << "some runs must time out";
  const Model model = fit(gathered(data, printed), {.kT = 1, .effort = 0.3, .stop_at = "q=0.7..inf"});
  const Rates rates = rates_of(model, kLeftAndRight, {.seconds = 0});
  const double known = rates_of(truth, kLeftAndRight, {.seconds = 0, .every = 0.25}).kinetics.pairs[0].rate.value;
  EXPECT_NEAR(std::log(rates.kinetics.pairs[0].rate.value / known), 0, 4 / std::sqrt(arrivals));
  EXPECT_TRUE(std::isnan(rates.kinetics.pairs[1].rate.value));
  EXPECT_THAT(rates.warnings, Contains(HasSubstr("the way back")));
}

}  // namespace
}  // namespace sdgle::testing
