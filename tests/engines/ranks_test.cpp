#include "sampling/engines/ranks.hpp"

#include <gmock/gmock.h>

#include "tests/engines/four_atoms.hpp"

namespace sdgle {
namespace {

class MpiRanks : public ::testing::Test {
 protected:
  void SetUp() override {
    if (!has_mpi() || !find_program(SDGLE_MPIEXEC)) GTEST_SKIP() << "built without MPI, or there is no mpiexec";
  }

  // No launcher for one rank.
  [[nodiscard]] ProcessResult launch(int ranks, const std::string& folder, const std::string& fault = {}) const {
    Invocation call{.directory = scratch_.folder,
                    // Open MPI: as root in a container, on fewer cores than ranks, and within this machine.
                    .environment = {{"OMPI_ALLOW_RUN_AS_ROOT", "1"},
                                    {"OMPI_ALLOW_RUN_AS_ROOT_CONFIRM", "1"},
                                    {"OMPI_MCA_rmaps_base_oversubscribe", "1"},
                                    {"PRTE_MCA_rmaps_default_mapping_policy", ":oversubscribe"},
                                    {"OMPI_MCA_pml", "ob1"},
                                    {"OMPI_MCA_btl", "self,vader"},
                                    {"OMPI_MCA_oob_tcp_if_include", "lo"},
                                    {"LSAN_OPTIONS", "detect_leaks=0"},  // Open MPI's plug-ins leak
                                    {"OMP_NUM_THREADS", "1"}}};
    if (ranks > 1) call.arguments = {SDGLE_MPIEXEC, "-n", std::to_string(ranks)};
    call.arguments.insert(call.arguments.end(), {SDGLE_RANKED_SAMPLER, folder, fault});
    std::filesystem::create_directory(scratch_.folder / folder);
    return run_process(call);
  }

  [[nodiscard]] std::string dataset(int ranks, const std::string& folder) const {
    const ProcessResult result = launch(ranks, folder);
    EXPECT_EQ(result.status, 0) << result.errors;
    EXPECT_EQ(result.output, fmt::format("{} ranks\n", ranks));
    return scratch_.read(folder + "/samples.dataset");
  }

  FourAtoms scratch_;
};

TEST_F(MpiRanks, TwoOrThreeGiveTheDatasetOfOneProcess) {
  const std::string alone = dataset(1, "one");
  ASSERT_FALSE(alone.empty());
  EXPECT_TRUE(dataset(2, "two") == alone);
  EXPECT_TRUE(dataset(3, "three") == alone);
}

TEST_F(MpiRanks, AFailingOneEndsTheJobWhichThenResumes) {
  const ProcessResult failed = launch(3, "job", "throw");
  EXPECT_EQ(failed.status, 1);
  EXPECT_THAT(failed.errors, testing::HasSubstr("rank 1 of 3 failed: the disk is full"));
  EXPECT_TRUE(std::filesystem::exists(scratch_.folder / "job/rounds/000004.dataset"));
  EXPECT_TRUE(dataset(2, "job") == dataset(1, "unbroken"));
}

TEST_F(MpiRanks, AKilledOneEndsTheJobWhichThenResumes) {
  EXPECT_NE(launch(2, "job", "die").status, 0);
  EXPECT_TRUE(std::filesystem::exists(scratch_.folder / "job/rounds/000002.dataset"));
  EXPECT_TRUE(dataset(1, "job") == dataset(1, "unbroken"));
}

}  // namespace
}  // namespace sdgle
