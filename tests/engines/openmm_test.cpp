#include <gmock/gmock.h>

#include "core/parallel.hpp"
#include "sampling/executor.hpp"
#include "tests/engines/four_atoms.hpp"

namespace sdgle {
namespace {

class RealOpenMm : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!has_openmm()) GTEST_SKIP() << "built without OpenMM";
  }

  [[nodiscard]] std::string error() const {
    return engine_error_of([&] { (void)make_openmm_engine(options_)->start(1); });
  }

  FourAtoms files_;
  OpenMmOptions options_ = files_.openmm();
};

TEST_F(RealOpenMm, AnUnknownPlatformIsRefusedWithThoseThereAre) {
  options_.platform = "Abacus";
  EXPECT_THAT(error(), testing::HasSubstr("no platform 'Abacus', only Reference"));
}

TEST_F(RealOpenMm, TheCpuPlatformFollowsItsSeedAndAgreesWithTheReference) {
  const auto reference = make_openmm_engine(options_);
  options_.platform = "CPU";
  const auto cpu = make_openmm_engine(options_);
  const std::vector<double> centre = {0.15, 1.6, 1};
  std::vector<WalkerTask> tasks(2, {cpu->start(1), {{50, 1, 2}, {20, 10, 3, {centre, centre, {1, 1, 1}}}}});
  WalkerState state = tasks[0].state;
  execute_on_threads(*cpu, tasks);
  EXPECT_EQ(tasks[0].state, tasks[1].state);
  EXPECT_THAT(tasks[0].recorded[0].positions,
              ::testing::Pointwise(::testing::FloatNear(1e-3F), reference->run(state, {50, 1, 2}).positions));
}

// Many short runs, so that the PME plugin's plans are made and destroyed side by side.
TEST_F(RealOpenMm, TwoWalkersInWaterGiveWhatOneGives) {
  const std::filesystem::path input = SDGLE_SOURCE_DIR "/experiments/alanine/input";
  const auto engine = make_openmm_engine({input / "system.xml", input / "state.xml", {{"phi", {5, 7, 9, 15}}}, 300});
  std::vector<WalkerTask> tasks(3, {engine->start(1), std::vector<sdgle::Run>(6, {5, 1, 2})});
  set_threads(2);
  execute_on_threads(*engine, std::span(tasks).first(2));
  execute_on_threads(*engine, std::span(tasks).last(1));
  for (const WalkerTask& task : tasks) {
    EXPECT_THAT(task.recorded.back().positions,
                ::testing::Pointwise(::testing::FloatNear(1e-3F), tasks[2].recorded.back().positions));
  }
}

TEST_F(RealOpenMm, APluginThatDoesNotLoadIsNamed) {
  std::filesystem::create_directory(options_.plugins = files_.folder / "plugins");
  files_.write("plugins/libBroken.so", "no library");
  ::testing::internal::CaptureStderr();
  make_openmm_engine(options_);
  EXPECT_THAT(::testing::internal::GetCapturedStderr(), testing::HasSubstr("libBroken.so"));
}

TEST_F(RealOpenMm, SwappedOrShortFilesAreRefused) {
  std::swap(options_.system, options_.state);
  EXPECT_THAT(error(), testing::HasSubstr("state.xml is not a whole OpenMM System"));
  std::swap(options_.system, options_.state);
  files_.replace("state.xml", R"(<Position x="1" y="1" z=".1"/>)", "");
  EXPECT_THAT(error(), testing::HasSubstr("must hold the positions of the 4 atoms"));
  files_.write("system.xml", files_.read("system.xml").substr(0, 700));
  EXPECT_THAT(error(), testing::HasSubstr("system.xml is not a whole OpenMM System"));
}

TEST_F(RealOpenMm, TheSystemsOwnThermostatIsLeftOut) {
  const auto free_run = [&] {
    const auto engine = make_openmm_engine(options_);
    WalkerState state = engine->start(1);
    return engine->run(state, {100, 1, 2}).positions;
  };
  const std::vector<float> plain = free_run();
  files_.replace("system.xml", "<Forces>",
                 R"(<Forces><Force forceGroup="0" frequency="100" randomSeed="0" temperature="300" )"
                 R"(type="AndersenThermostat" version="1"/>)");
  EXPECT_EQ(free_run(), plain);
}

}  // namespace
}  // namespace sdgle
