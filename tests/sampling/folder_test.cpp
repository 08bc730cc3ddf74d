#include "sampling/consensus/folder.hpp"

#include <csignal>
#include <fstream>

#include <sys/wait.h>

#include "core/parallel.hpp"
#include "core/progress.hpp"
#include "core/stored_file.hpp"
#include "tests/sampling/fixtures.hpp"

namespace sdgle {
namespace {

void execute_in_turn(const Engine& engine, std::span<WalkerTask> tasks) { engine.run_batch(tasks); }

Dataset sample_well(const std::filesystem::path& folder, std::size_t rounds, const Executor& executor = execute_in_turn,
                    std::uint64_t seed = 1, const std::string& system = "well") {
  set_quiet(true);
  const SamplerOptions options{.rounds = rounds, .walkers = 3, .seed = seed, .restrained_time = 2, .free_time = 2};
  return sample_in_folder(unit_well_engine(), system, options, all_knowing_learner(unit_well, 1), folder, executor);
}

std::string dataset_bytes(const std::filesystem::path& folder) {
  std::ifstream file(dataset_in(folder), std::ios::binary);
  return {std::istreambuf_iterator<char>(file), {}};
}

std::string unbroken_dataset(std::size_t rounds) {
  const SamplingScratch folder;
  sample_well(folder.path, rounds);
  return dataset_bytes(folder.path);
}

TEST(SamplingFolder, IsTheSameOnAnyThreadsAndAnotherForAnotherSeed) {
  const SamplingScratch threaded;
  const SamplingScratch reseeded;
  set_threads(3);
  sample_well(threaded.path, 5, execute_on_threads);
  sample_well(reseeded.path, 5, execute_in_turn, 2);
  EXPECT_TRUE(dataset_bytes(threaded.path) == unbroken_dataset(5));
  EXPECT_FALSE(dataset_bytes(reseeded.path) == unbroken_dataset(5));
}

TEST(SamplingFolder, LosesOnlyTheRoundInProgress) {
  const SamplingScratch folder;
  int calls = 0;
  int rounds_begun = 0;
  int failures = 0;
  const auto failing = [&](const Engine& engine, std::span<WalkerTask> tasks) {
    if (tasks[0].runs.size() == 2) ++rounds_begun;
    if (tasks[0].runs.size() < 3 && ++calls % 4 == 0) fail("the node went down");
    execute_in_turn(engine, tasks);
  };
  while (testing::error_of([&] { sample_well(folder.path, 6, failing); }) == "the node went down") ++failures;
  EXPECT_EQ(failures, 5);
  EXPECT_EQ(rounds_begun, 6 + failures);
  EXPECT_TRUE(dataset_bytes(folder.path) == unbroken_dataset(6));
  EXPECT_FALSE(std::filesystem::exists(folder.path / "rounds"));
}

// The delays only scatter the kills over the MD and the writes; the result may not depend on them.
TEST(SamplingFolder, ResumesAfterKillsAtAnyMoment) {
  const SamplingScratch folder;
  int kills = 0;
  for (useconds_t delay = 0;; delay += 300 + delay / 8, ++kills) {
    const pid_t child = fork();
    ASSERT_GE(child, 0);
    if (child == 0) _exit(testing::error_of([&] { sample_well(folder.path, 60); }) == "no error" ? 0 : 1);
    usleep(delay);
    kill(child, SIGKILL);
    int status = 0;
    waitpid(child, &status, 0);
    if (WIFSIGNALED(status)) continue;
    ASSERT_EQ(WEXITSTATUS(status), 0);
    break;
  }
  EXPECT_TRUE(dataset_bytes(folder.path) == unbroken_dataset(60)) << "after " << kills << " kills";
}

TEST(SamplingFolder, ExtendsToWhatOneLongRunGives) {
  const SamplingScratch folder;
  sample_well(folder.path, 3);
  sample_well(folder.path, 7);
  EXPECT_EQ(sample_well(folder.path, 2).history.size(), 7U);
  EXPECT_TRUE(dataset_bytes(folder.path) == unbroken_dataset(7));
}

TEST(SamplingFolder, ExtendsADatasetAloneWithNewWalkers) {
  const SamplingScratch first;
  const SamplingScratch second;
  const Dataset old = sample_well(first.path, 3);
  std::filesystem::copy(dataset_in(first.path), dataset_in(second.path));
  const Dataset extended = sample_well(second.path, 6, execute_in_turn, 9);
  ASSERT_EQ(extended.forces.size(), 18U);
  EXPECT_EQ(extended.free_runs.dt, old.free_runs.dt);
  EXPECT_EQ(extended.forces[8].force, old.forces[8].force);
  EXPECT_NE(extended.forces[9].force, old.forces[0].force);
}

TEST(SamplingFolder, RefusesToMixRunsAndKeepsWhatItHas) {
  const SamplingScratch folder;
  sample_well(folder.path, 2);
  EXPECT_THAT(testing::error_of([&] { sample_well(folder.path, 4, execute_in_turn, 2); }),
              ::testing::HasSubstr("another seed"));
  EXPECT_THAT(testing::error_of([&] { sample_well(folder.path, 4, execute_in_turn, 1, "hill"); }),
              ::testing::HasSubstr("another system"));
  EXPECT_TRUE(dataset_bytes(folder.path) == unbroken_dataset(2));
  std::filesystem::remove(dataset_in(folder.path));
  EXPECT_THAT(testing::error_of([&] { sample_well(folder.path, 4); }), ::testing::HasSubstr("round 1 is neither in"));
}

// The files are never written again. New walkers would not come within 0.01 of the old ones' forces.
TEST(SamplingFolder, VersionOneGoesOnWithItsWalkers) {
  const SamplingScratch stored;
  const SamplingScratch fresh;
  std::filesystem::copy(SDGLE_SOURCE_DIR "/tests/data/sampling_v1", stored.path);
  const Dataset resumed = sample_well(stored.path, 3);
  const Dataset unbroken = sample_well(fresh.path, 3);
  ASSERT_EQ(resumed.forces.size(), 9U);
  for (std::size_t i = 6; i < 9; ++i) EXPECT_NEAR(resumed.forces[i].force[0], unbroken.forces[i].force[0], 0.01);
}

// The file is never written again.
TEST(DatasetFile, VersionOneOpensWhole) {
  const Dataset data = load_dataset(SDGLE_SOURCE_DIR "/tests/data/samples_v1.dataset");
  EXPECT_EQ(data.kT, 2.5);
  EXPECT_EQ(data.energy_unit + data.time_unit + data.system, "kJ/molpsengine");
  EXPECT_EQ(data.forces.at(0).position[0] + data.forces[0].force[0] + data.forces[0].error[0], 0.5 - 3 + 0.25);
  EXPECT_EQ(data.free_runs.space.at(0).name, "phi");
  EXPECT_EQ(data.free_runs.dt, 0.002);
  EXPECT_EQ(data.free_runs.segments.at(0).positions, (std::vector<float>{0.5, 0.75, 1}));
  EXPECT_EQ(data.free_runs.segments[0].velocities, (std::vector<float>{4, 5, 6}));
  EXPECT_EQ(data.history.at(0).visits.at(1).outcome, Outcome::kUnreachable);
  EXPECT_EQ(data.history[0].noise, std::vector{0.25});
  EXPECT_EQ(data.force_evaluations(), 1000U);
}

TEST(DatasetFile, RefusesValuesThatDoNotAgree) {
  const SamplingScratch folder;
  Dataset data = sample_well(folder.path, 1);
  data.free_runs.segments[0].frames += 1;
  EXPECT_THAT(testing::error_of([&] { save_dataset(data, dataset_in(folder.path)); }),
              ::testing::HasSubstr("a free run"));
  EXPECT_TRUE(dataset_bytes(folder.path) == unbroken_dataset(1));

  const std::vector<std::uint64_t> none;
  const Trajectories runs{.space = {{.name = "x"}}, .dt = 1};
  write_stored(folder.path / "forged", {"dataset", "SDGLEDAT", 1},
               pack(1.0, std::string(), std::string(), std::string(), std::vector<ForceSample>(1), runs, none));
  EXPECT_THAT(testing::error_of([&] { load_dataset(folder.path / "forged"); }),
              ::testing::HasSubstr("forged is damaged"));
}

}  // namespace
}  // namespace sdgle
