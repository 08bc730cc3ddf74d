#include <cmath>
#include <csignal>
#include <filesystem>
#include <thread>

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "autodiff/operations.hpp"
#include "core/archive.hpp"
#include "core/parallel.hpp"
#include "fit/checkpoint.hpp"
#include "fit/fit.hpp"
#include "simulation/ensemble.hpp"
#include "tests/scratch.hpp"
#include "tests/support/known_models.hpp"

namespace sdgle {
namespace {

using ::testing::HasSubstr;

Trajectories small_run(std::size_t frames = 4000) {
  return simulate(testing::known_dynamics({testing::harmonic_cv(2)}, 0.05), {.replicas = 16}, frames);
}

FitOptions rough_options() { return {.kT = 1, .features = 2, .refinements = 2, .effort = 0.02}; }

TEST(Fit, IsTheSameOnAnyThreads) {
  const Trajectories data = small_run();
  for (const LossKind loss : {LossKind::kResponse, LossKind::kEncoder, LossKind::kPrinted}) {
    FitOptions options = rough_options();
    options.loss = loss;
    options.refinements = -1;
    set_threads(1);
    const std::string alone = pack(fit(data, options));
    set_threads(2);
    EXPECT_TRUE(pack(fit(data, options)) == alone);
    options.seed = 2;
    EXPECT_FALSE(pack(fit(data, options)) == alone);
  }
}

// Exits once the checkpoint has grown to the given size, with no chance to clean up.
void fit_until_killed(const Trajectories& data, const FitOptions& options, std::uintmax_t bytes) {
  std::thread([&] {
    std::error_code missing;
    while (std::filesystem::file_size(options.checkpoint, missing) < bytes || missing) std::this_thread::yield();
    std::raise(SIGKILL);
  }).detach();
  fit(data, options);
  std::this_thread::sleep_for(std::chrono::seconds(5));
}

TEST(Fit, ResumesAfterAKillToTheSameModel) {
  GTEST_FLAG_SET(death_test_style, "fast");
  set_threads(1);
  const testing::Scratch scratch;
  const Trajectories data = small_run();
  FitOptions options = rough_options();
  const std::string uninterrupted = pack(fit(data, options));
  options.checkpoint = scratch / "fit.checkpoint";
  options.checkpoint_interval = 0;
  for (const std::uintmax_t bytes : {30'000, 65'000}) {
    EXPECT_EXIT(fit_until_killed(data, options, bytes), ::testing::KilledBySignal(SIGKILL), "");
  }
  options.checkpoint_interval = 10;
  EXPECT_TRUE(pack(fit(data, options)) == uninterrupted);

  FitOptions other = rough_options();
  other.seed = options.seed = 2;
  EXPECT_TRUE(pack(fit(data, options)) == pack(fit(data, other))) << "another fit's checkpoint was used";
}

// The file is this very training, stopped after 5 of its 10 steps, and is never written again.
TEST(Fit, ACheckpointOfVersionOneResumes) {
  const testing::Scratch scratch;
  std::filesystem::copy_file(SDGLE_SOURCE_DIR "/tests/data/fit_v1.checkpoint", scratch / "fit.checkpoint");
  std::size_t calls = 0;
  const nn::Objective objective{1, [&](const autodiff::Var& x, std::span<const std::size_t>) {
                                  ++calls;
                                  return sum_of_squares(x);
                                }};
  const nn::TrainOptions schedule{.steps = 10, .rate = {0.1, 0.01}};
  const std::vector<double> resumed =
      Checkpoint(scratch / "fit.checkpoint", 7, 10).train("x", objective, schedule, {1, -2}, 1);
  EXPECT_EQ(calls, 5);
  EXPECT_THAT(resumed, ::testing::Pointwise(::testing::DoubleNear(1e-12),
                                            Checkpoint({}, 7, 10).train("x", objective, schedule, {1, -2}, 1)));
}

TEST(Fit, ACheckpointOfOtherStagesOpensButIsNotUsed) {
  const testing::Scratch scratch;
  const auto remembered = [&](std::uint32_t method, double value) {
    return Checkpoint(scratch / "fit.checkpoint", 7, 1e9, method).remember("x", [=] { return std::vector{value}; })[0];
  };
  std::filesystem::copy_file(SDGLE_SOURCE_DIR "/tests/data/fit_v1.checkpoint", scratch / "fit.checkpoint");
  ::testing::internal::CaptureStderr();
  EXPECT_EQ(remembered(1, 5), 5);
  EXPECT_THAT(::testing::internal::GetCapturedStderr(), HasSubstr("1 stage(s) of a fit by another release"));
  // This file is of method 1, and remembers 42.
  std::filesystem::copy_file(SDGLE_SOURCE_DIR "/tests/data/fit_v2.checkpoint", scratch / "fit.checkpoint",
                             std::filesystem::copy_options::overwrite_existing);
  EXPECT_EQ(remembered(1, 5), 42);
  EXPECT_EQ(remembered(2, 5), 5);
}

TEST(Fit, NamesTheStageWhoseLossDiverged) {
  const nn::Objective unbounded{1, [](const autodiff::Var& x, std::span<const std::size_t>) { return exp(exp(x)); }};
  EXPECT_THAT(testing::error_of([&] { Checkpoint({}, 0, 10).train("fitting the mass", unbounded, {}, {9}, 1); }),
              HasSubstr("fitting the mass: the loss diverged"));
}

TEST(Fit, ReusesAStoredFreeEnergyAndMass) {
  const Trajectories data = small_run();
  const Model first = fit(data, rough_options());
  FitOptions options = rough_options();
  options.reuse = &first;
  options.seed = 9;
  options.features = 3;
  const Model second = fit(data, options);
  EXPECT_EQ(second.free_energy.weights, first.free_energy.weights);
  EXPECT_EQ(second.mass.network.weights, first.mass.network.weights);
  EXPECT_EQ(second.features(), 3);
  options.kT = 2;
  EXPECT_THAT(testing::error_of([&] { fit(data, options); }), HasSubstr("kT = 1"));
}

TEST(Fit, NamesWhatIsWrongWithItsInput) {
  const auto error = [](const Trajectories& data, const FitOptions& options = rough_options()) {
    return testing::error_of([&] { fit(data, options); });
  };
  EXPECT_THAT(error(small_run(), {}), HasSubstr("kT"));
  EXPECT_THAT(error(small_run(20)), HasSubstr("too few frames"));
  EXPECT_THAT(error(small_run(), {.kT = 1, .lag_range = 1e4}), HasSubstr("lag range"));
  Trajectories data = small_run();
  data.segments[2].v(0)[6] = NAN;
  EXPECT_THAT(error(data), HasSubstr("'x' is not finite in frame 7 of segment 3"));
  data = small_run();
  data.space.push_back({.name = "copy"});
  for (Segment& segment : data.segments) {
    const Segment single = segment;
    segment.positions.insert(segment.positions.end(), single.positions.begin(), single.positions.end());
    segment.velocities.insert(segment.velocities.end(), single.velocities.begin(), single.velocities.end());
  }
  EXPECT_THAT(error(data), HasSubstr("the mass is singular"));
}

}  // namespace
}  // namespace sdgle
