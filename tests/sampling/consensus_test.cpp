#include <algorithm>
#include <cmath>

#include "sampling/consensus/centres.hpp"
#include "sampling/consensus/mean_force.hpp"
#include "tests/sampling/fixtures.hpp"
#include "tests/sampling/own_engine.hpp"

namespace sdgle {
namespace {

using Residual = std::function<double(std::span<const double>)>;

std::vector<double> settled_walkers(const Space& space, double step, const ConsensusOptions& options,
                                    const Residual& residual, std::size_t walkers) {
  const std::size_t m = space.size();
  Consensus consensus(space, std::vector<double>(m, step), options);
  Random random(5);
  std::vector<double> positions(walkers * m);
  for (double& x : positions) x = random.normal();
  std::vector<double> residuals(walkers);
  for (int round = 0; round < 120; ++round) {
    for (std::size_t i = 0; i < walkers; ++i) residuals[i] = residual({&positions[i * m], m});
    consensus.update(positions, residuals);
    for (std::size_t i = 0; i < walkers; ++i) {
      const std::vector<double> move = consensus.draw_move({&positions[i * m], m}, random);
      for (std::size_t cv = 0; cv < m; ++cv) positions[i * m + cv] = space[cv].wrap(positions[i * m + cv] + move[cv]);
    }
  }
  return positions;
}

// The paper's Proposition 1: on the residual −½ (q − μ)ᵀ Σ⁻¹ (q − μ) the walkers settle to N(μ, Σ / κ_h).
TEST(Consensus, SettlesToTheGaussianOfAQuadraticResidual) {
  const std::size_t n = 4000;
  const auto residual = [](std::span<const double> q) {
    const double x = q[0] - 2;  // Σ = [[2, 1], [1, 1]]
    const double y = q[1] + 1;
    return -(x * x - 2 * x * y + 2 * y * y) / 2;
  };
  const ConsensusOptions options{
      .kappa_low = 10, .kappa_high = 2, .beta_mean = 0.5, .beta_variance = 0.8, .least_spread = 0.01};
  const std::vector<double> q = settled_walkers({{.name = "x"}, {.name = "y"}}, 1, options, residual, n);
  std::array<double, 5> moments{};
  for (std::size_t i = 0; i < n; ++i) {
    const double x = q[2 * i] - 2;
    const double y = q[2 * i + 1] + 1;
    const std::array terms{x, y, x * x, x * y, y * y};
    for (std::size_t k = 0; k < terms.size(); ++k) moments[k] += terms[k] / n;
  }
  const double error = 1 / std::sqrt(n);
  EXPECT_NEAR(moments[0], 0, 4 * error);
  EXPECT_NEAR(moments[1], 0, 4 * error);
  EXPECT_NEAR(moments[2], 1.0, 6 * error);
  EXPECT_NEAR(moments[3], 0.5, 4 * error);
  EXPECT_NEAR(moments[4], 0.5, 3 * error);
}

TEST(Consensus, GathersAcrossThePeriodicSeam) {
  const std::size_t n = 2000;
  const Variable angle = test_angle("phi");
  const auto residual = [&](std::span<const double> q) { return -std::pow(angle.difference(q[0], 3.1) / 0.3, 2) / 2; };
  const ConsensusOptions options{.beta_mean = 0.5, .beta_variance = 0.8, .least_spread = 0.01};
  double mean = 0;
  double variance = 0;
  for (const double q : settled_walkers({angle}, 0.5, options, residual, n)) {
    mean += angle.difference(q, 3.1) / n;
    variance += std::pow(angle.difference(q, 3.1), 2) / n;
  }
  EXPECT_NEAR(mean, 0, 4 * 0.3 / std::sqrt(n));
  EXPECT_NEAR(variance, 0.09, 4 * 0.09 * std::sqrt(2.0 / n));
}

TEST(Consensus, OneHugeResidualNeitherOverflowsNorFreezesTheWalkers) {
  Consensus consensus({{.name = "x"}}, {0.1}, {});
  consensus.update(std::vector{1.0, 2.0, 3.0}, std::vector{0.0, 1e300, 5.0});
  EXPECT_NEAR(consensus.mean()[0], 2, 1e-12);  // no bias towards the average's start at 0
  Random random(1);
  double variance = 0;
  for (int i = 0; i < 2000; ++i) variance += std::pow(consensus.draw_move(std::vector{2.0}, random)[0], 2) / 2000;
  const double floor = 0.05 * 0.05 * (1 - std::exp(-4));
  EXPECT_NEAR(variance, floor, 4 * floor * std::sqrt(2.0 / 2000));
}

TEST(Consensus, NeitherNoiseNorHighGroundDrawsTheWalkers) {
  const std::vector<ForceSample> samples{{{0}, {5}, {3}}, {{1}, {100}, {1}}, {{2}, {2}, {0.1}}};
  const std::vector<double> residuals =
      scaled_residuals(samples, std::vector<double>(6), std::vector{0.0, 25.0, 1.0}, {.step = {1}});
  EXPECT_EQ(residuals[0], 0);
  EXPECT_EQ(residuals[1], 0);
  EXPECT_GT(residuals[2], 0.5);
}

// The forces' misses, in units of their own error bars, should be Student's t with 7 degrees of freedom.
void expect_honest_forces(const Dataset& data, const Potential& potential) {
  double mean = 0;
  double square = 0;
  const auto n = static_cast<double>(data.forces.size());
  for (const ForceSample& sample : data.forces) {
    double gradient = 0;
    potential(sample.position, {&gradient, 1});
    mean += (sample.force[0] + gradient) / sample.error[0] / n;
    square += std::pow((sample.force[0] + gradient) / sample.error[0], 2) / n;
  }
  EXPECT_NEAR(mean, 0, 4 * std::sqrt(1.4 / n));
  EXPECT_GT(square, 0.5);
  EXPECT_LT(square, 1.4 + 4 * std::sqrt(8 / n));
}

TEST(Sampler, TakesItsScalesFromTheSystem) {
  // A well 0.001 wide, far from 0, which the particle crosses in 0.001.
  const auto narrow = [](std::span<const double> q, std::span<double> gradient) {
    gradient[0] = 1e6 * (q[0] - 7e-2);
    return 1e6 * std::pow(q[0] - 7e-2, 2) / 2;
  };
  const LandscapeEngine engine({{.name = "x"}}, narrow, {7e-2}, 2e-5, 1000);
  Sampler sampler(engine, {.rounds = 20}, all_knowing_learner(narrow, 1));
  EXPECT_NEAR(sampler.options().step[0], 2e-3, 4e-4);
  EXPECT_NEAR(sampler.options().stiffness[0], 1e8, 4e7);
  EXPECT_NEAR(sampler.options().free_time, 0.2, 0.04);
  const Dataset data = all_rounds(sampler);
  ASSERT_EQ(data.forces.size(), 200U);
  expect_honest_forces(data, narrow);
}

TEST(Sampler, CoversAWellAcrossThePeriodicSeam) {
  const auto well = [](std::span<const double> q, std::span<double> gradient) {
    gradient[0] = -15 * std::sin(q[0]);
    return 15 * std::cos(q[0]);
  };
  const LandscapeEngine engine({test_angle("phi")}, well, {3.1}, 0.005, 4);
  Sampler sampler(engine, {.rounds = 30, .free_time = 1}, all_knowing_learner(well, 1));
  EXPECT_NEAR(sampler.options().step[0], 2 / std::sqrt(15), 0.1);
  const Dataset data = all_rounds(sampler);
  ASSERT_EQ(data.forces.size(), 300U);
  expect_honest_forces(data, well);
  const auto below = std::ranges::count_if(data.forces, [](const ForceSample& s) { return s.position[0] < 0; });
  EXPECT_GT(below, 60);
  EXPECT_LT(below, 240);
  std::size_t too_high = 0;
  for (const ForceSample& sample : data.forces) {
    EXPECT_LE(std::abs(sample.position[0]), std::numbers::pi);
    too_high += 15 * std::cos(sample.position[0]) + 15 > 21 ? 1 : 0;
  }
  // Uniform centres would put 110 above the ceiling of 20 kT. Only the first round's are chosen blind.
  EXPECT_LT(too_high, 10U);
}

TEST(Sampler, KeepsCentresWithinTheirBounds) {
  const LandscapeEngine engine = unit_well_engine();
  Sampler sampler(engine, {.rounds = 10, .free_runs = false, .lower = {0.5}, .upper = {1.2}},
                  all_knowing_learner(unit_well, 1));
  const Dataset data = all_rounds(sampler);
  EXPECT_EQ(data.forces.size(), 100U);
  for (const Round& round : data.history) {
    for (const Visit& visit : round.visits) EXPECT_THAT(visit.centre[0], ::testing::DoubleNear(0.85, 0.35 + 1e-12));
  }
}

TEST(Sampler, DropsCentresBehindAWallAndLearnsToAvoidThem) {
  const auto box = [](std::span<const double> q, std::span<double> gradient) {
    const double beyond = q[0] - std::clamp(q[0], -1.0, 1.0);
    gradient[0] = 1e4 * beyond;
    return 1e4 * beyond * beyond / 2;
  };
  const LandscapeEngine engine({{.name = "x"}}, box, {0}, 0.003, 2);
  Sampler sampler(engine, {.rounds = 30, .restrained_time = 4, .free_time = 1}, all_knowing_learner(box, 1));
  const Dataset data = all_rounds(sampler);
  const std::size_t missed = data.count(Outcome::kUnreachable);
  EXPECT_GT(missed, 0U);
  EXPECT_LT(missed, 20U);
  EXPECT_EQ(data.forces.size(), 300 - missed);
  EXPECT_EQ(data.free_runs.segments.size(), 300 - missed);
  const double width = 1 / std::sqrt(sampler.options().stiffness[0]);
  for (const Round& round : data.history) {
    for (const Visit& visit : round.visits) {
      if (std::abs(visit.centre[0]) < 1) {
        EXPECT_EQ(visit.outcome, Outcome::kReached);
      }
      if (std::abs(visit.centre[0]) > 1 + 5 * width) {
        EXPECT_EQ(visit.outcome, Outcome::kUnreachable);
      }
    }
  }
}

// Fails one run in `one_in`, by exception or by frames that are not finite, and spoils the state when it does.
class ShakyEngine : public LandscapeEngine {
 public:
  explicit ShakyEngine(std::uint64_t one_in) : LandscapeEngine(unit_well_engine()), one_in_(one_in) {}

  Segment run(WalkerState& state, const Run& run) const override {
    Segment frames = LandscapeEngine::run(state, run);
    const bool pilot = run.frames == 512 || (run.restrained() && run.restraint.stiffness[0] == 0);
    if (pilot || run.seed % one_in_ != 0) return frames;
    state = "spoilt";
    if (run.seed >> 63 == 0) throw BlowUp("shaken");
    frames.positions.back() = NAN;
    state = start(0);
    return frames;
  }

 private:
  std::uint64_t one_in_;
};

TEST(Sampler, RestartsAndCountsWalkersThatBlowUp) {
  const ShakyEngine engine(10);
  Sampler sampler(engine, {.rounds = 20, .free_time = 5}, all_knowing_learner(unit_well, 1));
  const Dataset data = all_rounds(sampler);
  EXPECT_NEAR(data.count(Outcome::kBlewUp), 200 * 0.19, 4 * std::sqrt(200 * 0.19));
  EXPECT_GT(data.count(Outcome::kFreeRunLost), 0U);
  EXPECT_EQ(data.forces.size(), 200 - data.count(Outcome::kBlewUp));
  EXPECT_EQ(data.free_runs.segments.size(), data.count(Outcome::kReached));
  expect_honest_forces(data, unit_well);
}

TEST(Sampler, GivesUpWhenEveryRunBlowsUp) {
  const ShakyEngine engine(1);
  Sampler sampler(engine, {.restrained_time = 1}, all_knowing_learner(unit_well, 1));
  EXPECT_THAT(testing::error_of([&] { all_rounds(sampler); }),
              ::testing::HasSubstr("rounds in a row gave no mean force"));
}

TEST(Sampler, CountsEveryStepAndMovesRestraintsWithoutAJump) {
  const LandscapeEngine engine = unit_well_engine();
  std::uint64_t steps = 0;
  std::vector<double> held;
  const auto watching = [&](const Engine& same, std::span<WalkerTask> tasks) {
    for (const auto& run : tasks[0].runs) {
      steps += tasks.size() * run.steps();
      if (!run.restrained() || run.restraint.stiffness[0] == 0) continue;
      if (!held.empty()) {
        EXPECT_NEAR(run.restraint.from[0], held.back(), 1e-12);
      }
      held.push_back(run.restraint.to[0]);
    }
    execute_on_threads(same, tasks);
  };
  Sampler sampler(engine, {.rounds = 4}, all_knowing_learner(unit_well, 1), watching);
  EXPECT_EQ(all_rounds(sampler).force_evaluations(), steps);
  EXPECT_EQ(held.size(), 8U);
}

TEST(Sampler, DrivesTheEngineOfTheManual) {
  const auto wells = [](std::span<const double> q, std::span<double> gradient) {
    gradient[0] = 12 * q[0] * (q[0] * q[0] - 1);
    return 3 * std::pow(q[0] * q[0] - 1, 2);
  };
  const DoubleWell engine;
  Sampler sampler(engine, {.rounds = 15, .free_time = 2, .stiffness = {1000}}, all_knowing_learner(wells, 1));
  const Dataset data = all_rounds(sampler);
  EXPECT_LT(data.free_runs.space[0].lower, -1.3);
  EXPECT_GT(data.free_runs.space[0].upper, 1.3);
  expect_honest_forces(data, wells);
}

}  // namespace
}  // namespace sdgle
