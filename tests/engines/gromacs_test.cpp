#include <gmock/gmock.h>

#include "pipeline/sample.hpp"
#include "sampling/consensus/folder.hpp"
#include "sampling/engines/gromacs/run_input.hpp"
#include "sampling/engines/ranks.hpp"
#include "tests/engines/four_atoms.hpp"

namespace sdgle {
namespace {

using testing::HasSubstr;

GromacsInput input_from_mdp(const std::string& text, double temperature = 0) {
  return {Mdp(text, "my.mdp"), FourAtoms::variables(), temperature};
}

TEST(GromacsInput, ReadsAnySpellingAndReplacesOnlyWhatItMust) {
  const GromacsInput input = input_from_mdp(
      "\xEF\xBB\xBF; title\r\nDT=1e-3 ; ps\r\nTcoupl\t= V-rescale\r\nref_t = 310 +310\r\nNSTEPS = 9\r\ngen_vel = "
      "yes\r\n"
      "define = -DA=1 -DB\r\nenergygrps =\r\nnstxout_compressed = 5");
  EXPECT_EQ(input.system().time_step, 0.001);
  EXPECT_NEAR(input.system().kT, 2.577483, 1e-6);
  const Mdp written(input.run_mdp({.frames = 7, .stride = 2}), "run.mdp");
  EXPECT_EQ(written.number("nsteps", 0), 14);
  EXPECT_EQ(written.number("nstxout-compressed", 1), 0);
  EXPECT_EQ(written.choice("gen-vel", "no"), "no");
  EXPECT_THAT(written.words("define"), testing::ElementsAre("-DA=1", "-DB"));
}

TEST(GromacsInput, RefusesWhatIsNotEquilibriumDynamicsByLine) {
  const std::string bath = "tcoupl = v-rescale\nref-t = 300\n";
  const std::pair<std::string, const char*> cases[] = {
      {bath + "integrator = steep", "my.mdp:3: integrator = steep"},
      {bath + "dt = 0,002", "my.mdp:3: dt = 0,002: expected a number"},
      {bath + "ref_t = 300", "set again on line 3"},
      {bath + "annealing = single", "one fixed temperature"},
      {bath + "cos-acceleration = 0.1", "my.mdp:3: cos-acceleration"},
      {bath + "deform = 0 0 0 1e-3 0 0", "out of equilibrium"},
      {bath + "acc-grps = SOL\naccelerate = 0 0.1 0", "out of equilibrium"},
      {bath + "electric-field-z = 1 150 0 0", "out of equilibrium"},
      {bath + "free-energy = yes\ndelta-lambda = 1e-5", "out of equilibrium"},
      {bath + "rotation = yes", "unbiased"},
      {bath + "colvars-active = true", "unbiased"},
      {bath + "density_guided_simulation_active = yes", "unbiased"},
      {bath + "nsteps 5", "my.mdp:3: expected 'key = value'"},
      {bath + "pull = yes\npull-coord1-k = 5\npull-coord1-rate = 1", "my.mdp:5: pull-coord1-rate"},
      {"tcoupl = v-rescale\nref-t = 300 310", "the same temperature"},
      {"ref-t = 300", "set `temperature`"}};
  for (const auto& entry : cases) {
    EXPECT_THAT(engine_error_of([&] { input_from_mdp(entry.first); }), HasSubstr(entry.second));
  }
  EXPECT_THAT(engine_error_of([&] { input_from_mdp(bath, 320); }), HasSubstr("the configuration says 320 K"));
  EXPECT_NO_THROW(
      input_from_mdp(bath + "cos-acceleration = 0\ndeform =\nelectric-field-x = 0.1 0 0 0\ncolvars-active = false"));
  EXPECT_THAT(engine_error_of([] {
                make_gromacs_engine({.mdrun_arguments = {"-plumed", "bias.dat"}});
              }),
              HasSubstr("-plumed"));
}

TEST(GromacsProgram, AMissingOneIsNamed) {
  const FourAtoms files;
  GromacsOptions options = files.gromacs();
  options.program = "no-such-gmx";
  EXPECT_THAT(engine_error_of([&] { make_gromacs_engine(options); }),
              HasSubstr("cannot find GROMACS as 'no-such-gmx'"));
}

TEST(GromacsProgram, AFailingOneIsQuotedAndSeesNoLauncher) {
  const FourAtoms files;
  files.write("gmx",
              "#!/bin/sh\n[ \"$1\" = --version ] && echo GROMACS && exit 0\n"
              "printf 'banner\\nFatal error:\\nNo rdtscp here. [%s]\\n' \"$PMIX_RANK\"; exit 3\n");
  std::filesystem::permissions(files.folder / "gmx", std::filesystem::perms::owner_all);
  GromacsOptions options = files.gromacs();
  options.program = (files.folder / "gmx").string();
  setenv("PMIX_RANK", "1", 1);
  const std::string message = engine_error_of([&] { make_gromacs_engine(options); });
  unsetenv("PMIX_RANK");
  EXPECT_THAT(message, HasSubstr("status 3:\n\nFatal error:\nNo rdtscp here. []"));
  EXPECT_THAT(files.read(message.substr(message.rfind(": ") + 2)), HasSubstr("banner"));
}

class RealGromacs : public ::testing::Test {
 protected:
  void SetUp() override {
    if (const std::string obstacle = gromacs_obstacle(); !obstacle.empty()) GTEST_SKIP() << obstacle;
  }

  FourAtoms files_;
};

TEST_F(RealGromacs, ItsOwnErrorIsShown) {
  files_.replace("chain.itp", "4 X", "4 Unknown");
  EXPECT_THAT(engine_error_of([&] { (void)make_gromacs_engine(files_.gromacs())->start(1); }),
              testing::AllOf(HasSubstr("gmx grompp failed"), HasSubstr("Atomtype Unknown not found")));
}

TEST_F(RealGromacs, AnEditToAnIncludedFileEndsResumingButAnOlderFolderGoesOn) {
  const auto sample = [&](std::size_t rounds, const Engine& engine) {
    SamplerOptions options;
    options.rounds = rounds;
    options.walkers = 2;
    options.move_time = options.restrained_time = options.free_time = 0.2;
    options.frame_interval = 0.01;
    options.stiffness = {5000};
    options.step = {0.01};
    return sample_in_folder(engine, "four atoms", options, network_learner(), files_.folder / "out");
  };
  GromacsOptions options = files_.gromacs();
  options.variables.resize(1);
  const auto engine = make_gromacs_engine(options);
  Dataset older = sample(1, *engine);
  older.system = "four atoms";
  files_.replace("chain.itp", "[ bonds ]", "; a remark\n[ bonds ]");
  save_dataset(older, dataset_in(files_.folder / "out"));
  EXPECT_EQ(sample(2, *engine).history.size(), 2);
  files_.replace("chain.itp", "D 4 0 12", "D 4 0 13");
  EXPECT_THAT(engine_error_of([&] { sample(3, *engine); }), HasSubstr("its input files have changed"));
}

TEST(Cores, TooFewForAWalkersThreadsAreNoticed) {
  ::testing::internal::CaptureStderr();
  check_cores(1);
  check_cores(1 << 20);
  EXPECT_THAT(::testing::internal::GetCapturedStderr(),
              ::testing::MatchesRegex("[^\n]*1048576 threads[^\n]*--bind-to none[^\n]*\n"));
}

TEST_F(RealGromacs, AnAtomBeyondTheStructureIsRefused) {
  GromacsOptions options = files_.gromacs();
  options.variables[0].atoms = {1, 5};
  EXPECT_THAT(engine_error_of([&] { make_gromacs_engine(options); }), HasSubstr("has atoms 1 to 4"));
}

TEST_F(RealGromacs, TheUsersOwnRestraintAndGroupsStayAndNoFileIsLeft) {
  files_.write("my.ndx", "[ Everything ]\n1 2 3 4\n[ b ]\n2\n[ c ]\n3");
  files_.replace("chain.mdp", "System", "Everything");
  files_.write("chain.mdp", files_.read("chain.mdp") +
                                "pull = yes\npull_ngroups = 2\npull_group1_name = b\npull_group2_name = c\n"
                                "pull_coord1_groups = 1 2\npull_coord1_k = 60000\npull_coord1_init = 0.25\n"
                                "pull_print_components = yes\npull_print_ref_value = yes\n");
  GromacsOptions options = files_.gromacs();
  options.index = files_.folder / "my.ndx";
  const auto engine = make_gromacs_engine(options);
  WalkerState state = engine->start(1);
  const Segment run = engine->run(state, {2, 1000, 2});
  EXPECT_NEAR(run.q(2)[0], std::atan2(12, 9), 1e-4);
  EXPECT_NEAR(run.q(0)[1], 0.225, 0.028);  // between the two springs, within 5 √(kT/k)
  EXPECT_TRUE(std::filesystem::is_empty(options.scratch));
}

TEST_F(RealGromacs, WithoutAThermostatRestrainedRunsGetOne) {
  files_.replace("chain.mdp", "= sd", "= md");
  GromacsOptions options = files_.gromacs();
  options.temperature = 300;
  const auto engine = make_gromacs_engine(options);
  WalkerState state = engine->start(1);
  // Letting go so far from the centre frees 250 kJ/mol. Without a bath the bond would go on swinging by 0.1 nm.
  const std::vector<double> centre = {0.3, 0, 0};
  const Segment held = engine->run(state, {1000, 10, 2, {centre, centre, {40000, 0, 0}}});
  for (const float length : held.q(0).last(100)) ASSERT_NEAR(length, 0.25, 0.04);
}

}  // namespace
}  // namespace sdgle
