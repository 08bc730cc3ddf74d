// What a model says of how far to trust it.
#include <gmock/gmock.h>

#include "analysis/bands.hpp"
#include "analysis/rates.hpp"
#include "analysis/validation/figures.hpp"
#include "core/random.hpp"
#include "tests/report/known_systems.hpp"

namespace sdgle {
namespace {

using ::testing::Contains;
using ::testing::Each;
using ::testing::HasSubstr;

constexpr std::size_t kManyReplicates = 400;

// U/kT is uncertain by a step of this standard deviation at 0.4, and by an offset, which means nothing.
Uncertainty uncertain_step(double deviation) {
  Uncertainty uncertainty{.friction = 0.05};
  for (int k = -30; k <= 30; ++k) uncertainty.points.push_back(0.1 * k);
  Random random(1);
  for (std::size_t replicate = 0; replicate < kManyReplicates; ++replicate) {
    const double offset = 5 * random.normal();
    const double step = deviation * random.normal();
    std::vector<double>& change = uncertainty.energies.emplace_back();
    for (const double x : uncertainty.points) change.push_back(offset + (x > 0.35 ? step : 0));
  }
  return uncertainty;
}

Model stored_oscillator() { return load_model(SDGLE_SOURCE_DIR "/tests/data/oscillator.sdgle"); }

Rates rates_between(const Model& model, const std::vector<std::string>& states) {
  return rates_of(model, parse_states(model.space, states), {.seconds = 0});
}

const std::vector<std::string> kBothSides{"low:x=-inf..-1", "high:x=1..inf"};

TEST(Bands, AreThoseOfTheReplicatesAboveTheLowestPoint) {
  Dynamics dynamics = known::dynamics({known::line()}, {known::harmonic()}, 1.0);
  dynamics.kT = 2.5;
  const std::vector<Band> bands = bands_at(dynamics, uncertain_step(0.3), std::vector{-1.0, 1.0});
  EXPECT_EQ(bands[0].free_energy, 0);
  EXPECT_NEAR(bands[1].free_energy / (1.96 * 0.3 * 2.5), 1, 4 / std::sqrt(2 * kManyReplicates));
  EXPECT_NEAR(bands[1].friction, 0.1, 0.01);
  const Band unknown = bands_at(dynamics, {}, std::vector{1.0})[0];
  EXPECT_TRUE(std::isnan(unknown.free_energy) && std::isnan(unknown.friction));
}

TEST(Bands, AreDrawnRoundTheModelsCurves) {
  const std::vector<Candidate> models{{.name = "known",
                                       .dynamics = known::dynamics({known::line()}, {known::harmonic()}, 3.0),
                                       .uncertainty = uncertain_step(0.3)}};
  const Figure figure = std::get<Figure>(bands_section(models).blocks.at(0));
  const Series& energy = figure.panels.at(0).series.at(0);
  EXPECT_NEAR(energy.y.back(), 2 * std::pow(energy.x.back(), 2), 1e-9);
  EXPECT_NEAR((energy.high.back() - energy.y.back()) / (1.96 * 0.3), 1, 4 / std::sqrt(2 * kManyReplicates));
  EXPECT_NEAR(figure.panels.at(1).series.at(0).low[0], 3 * std::exp(-0.1), 0.03);
}

TEST(RatesOfAModel, RepeatItsVerdictAndSayWhatTheIntervalLeavesOut) {
  Model model = stored_oscillator();
  model.summary.verdict = Verdict::kMisses;
  model.warnings = {"a doubt of the fit"};
  const Rates rates = rates_between(model, kBothSides);
  EXPECT_THAT(to_text(rates), ::testing::AllOf(::testing::StartsWith("verdict: off"), HasSubstr("leave the fit out"),
                                               HasSubstr("More data will not help")));
  EXPECT_THAT(to_json(rates).text(), HasSubstr("\"verdict\": \"off\""));
  EXPECT_THAT(rates.warnings, ::testing::ElementsAre(HasSubstr("a doubt of the fit")));
  EXPECT_THAT(rates.guesses, Each(false));
}

TEST(RatesOfAModel, NameTheWindowThatWouldHelp) {
  Model model = stored_oscillator();
  model.source = FreeEnergySource::kReweighting;
  model.uncertainty = uncertain_step(1);
  const Rates rates = rates_between(model, {"low:-1:0.2", "high:1:0.2"});
  EXPECT_THAT(rate_limits(rates),
              Contains(::testing::AllOf(HasSubstr("mostly through the free energy"), HasSubstr("windows near 0.375"))));
  const PairKinetics& pair = rates.kinetics.pairs[0];
  EXPECT_GT(std::log(pair.relaxation_rate.high / pair.relaxation_rate.value), rates.parts[0].fit);
}

TEST(RatesOfAModel, AreGuessesAcrossGroundThatTheDataNeverSaw) {
  Model model = stored_oscillator();
  model.support = {{{-1.5}, {1.5}, 100}, {{2.5}, {1}, 100}};
  const Rates rates = rates_between(model, {"a:-1.2:0.2", "b:-0.3:0.2", "c:1.7:0.2"});
  EXPECT_THAT(rates.guesses, ::testing::ElementsAre(false, true, false, true, true, true));
  EXPECT_THAT(rates.warnings, Contains(HasSubstr("between 'b' and 'c' are guesses")));
  EXPECT_THAT(to_text(rates), HasSubstr("a guess: "));
}

TEST(CountedRates, SayHowMuchMoreDataAndHowFineAFrameWouldHelp) {
  // 25 transitions each way, in 500 frames. ±20 % takes about 100.
  std::vector<float> run(505);
  for (std::size_t frame = 0; frame < run.size(); ++frame) run[frame] = frame / 10 % 2 == 0 ? -2 : 2;
  const Trajectories data = known::series(known::line(), 2, {run});
  EXPECT_THAT(rate_limits(rates_of(data, parse_states(data.space, kBothSides))),
              ::testing::ElementsAre(HasSubstr("about 4 times as much data, or a time of 4040 in all"),
                                     HasSubstr("Save frames at most 0.4 apart")));
}

}  // namespace
}  // namespace sdgle
