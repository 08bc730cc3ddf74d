#include "pipeline/config.hpp"

#include <fstream>

#include "pipeline/config_system.hpp"
#include "pipeline/jobs/validate.hpp"
#include "sampling/bead_spring/engine.hpp"
#include "tests/sampling/fixtures.hpp"

namespace sdgle {
namespace {

constexpr std::string_view kPaperSystem = "[system]\nengine = \"bead-spring\"\npreset = \"paper\"\n";

std::string config_refusal(const std::string& text) {
  try {
    const Config config(ConfigTable::parse(text, "job.toml"));
    config.check_against(checked_info(*make_engine(config.system(), "")));
  } catch (const UsageError& problem) {
    return problem.what();
  }
  return "no error";
}

// `more` starts at line 4.
std::string refusal_after_system(std::string_view more) {
  return config_refusal(fmt::format("{}{}", kPaperSystem, more));
}

TEST(Config, NeedsTheSystemAlone) {
  EXPECT_EQ(refusal_after_system(""), "no error");
  EXPECT_THAT(config_refusal(""), ::testing::HasSubstr("a [system] table is needed"));
  EXPECT_EQ(Config(ConfigTable::read(SDGLE_SOURCE_DIR "/examples/polymer.toml")).sampling.frame_interval, 0.04);
}

TEST(Config, ReadsEveryKey) {
  const Config config(ConfigTable::parse(fmt::format(R"(seed = 7
{}
[sampling]
rounds = 1e3
walkers = 4
move_time = 1
restrained_time = 2.5
free_time = 30
frame_interval = 0.1
stiffness = 50
step = [0.5]
lower = 2
upper = inf
ceiling = 12
tempering = inf
kappa_low = 3
kappa_high = 2
beta_mean = 0.5
beta_variance = 0.6
candidates = 6
training_steps = 9
[fit]
memory = "constant"
loss = "encoder"
features = 4
anchors = 25
steps = 100_000
lag_range = 8
refinements = 0
effort = 0.5
)",
                                                     kPaperSystem),
                                         "job.toml"));
  const SamplerOptions expected{
      1000, 4, 7, 1, 2.5, 30, 0.1, true, {50}, {0.5}, {2}, {HUGE_VAL}, {3, 2, 0.5, 0.6}, 12, HUGE_VAL, 6, 9};
  EXPECT_EQ(config.sampling.rounds, expected.rounds);
  EXPECT_EQ(pack(config.sampling), pack(expected));
  const FitOptions& fit = config.fit;
  EXPECT_TRUE(fit.memory == MemoryKind::kConstant && fit.loss == LossKind::kEncoder);
  EXPECT_THAT(std::tie(fit.features, fit.anchors, fit.steps, fit.lag_range, fit.refinements, fit.effort, fit.seed),
              ::testing::FieldsAre(4, 25, 100'000, 8, 0, 0.5, 7));
}

TEST(Config, TakesTheOptionsOfTheCommands) {
  const Config config(ConfigTable::parse(fmt::format(R"({}
[fit]
history = 3
covariance_weight = 1e-3
reuse = "oscillator.sdgle"
[validate]
reference = "oscillator.sdgle"
period = ["2pi", "none"]
ignore_time = true
lag_range = 2.5
states = ["A:q=-inf..3", "B:q=9..inf"]
)",
                                                     kPaperSystem),
                                         SDGLE_SOURCE_DIR "/tests/data/job.toml"));
  EXPECT_EQ(config.fit.encoder_history, 3);
  EXPECT_EQ(config.fit.covariance_weight, 1e-3);
  EXPECT_EQ(config.fit.reuse->space[0].name, "x");
  const ValidateRequest request = validation_of(config);
  EXPECT_THAT(request.reference.reading.periods, ::testing::ElementsAre(::testing::DoubleNear(6.2832, 1e-4), 0));
  EXPECT_TRUE(request.reference.reading.ignores_time);
  EXPECT_EQ(request.options.choices.lag_range, 2.5);
  EXPECT_EQ(request.states.size(), 2U);
}

TEST(Config, NamesTheLineAndWhatWouldMendIt) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"[sampling]\nwalker = 3", "job.toml:5: unknown key .walker. in .sampling.; the nearest valid key is 'walkers'"},
      {"[sampling]\nrestrained = 3", "job.toml:5: .* nearest valid key is 'restrained_time'"},
      {"[samplng]", "job.toml:4: .* nearest valid key is 'sampling'"},
      {"KT = 2", "job.toml:4: .* nearest valid key is 'kT'"},
      {"[sampling]\nrounds = 2.5", "job.toml:5: rounds = 2.5: expected a whole number from 1"},
      {"[sampling]\nrounds = true", "job.toml:5: rounds = true: expected a whole number"},
      {"[sampling]\nrounds = []", "job.toml:5: .*not a list"},
      {"[sampling]\nwalkers = -1", "job.toml:5: walkers = -1: expected a whole number"},
      {"[sampling]\nfree_time = \"4 ps\"", "job.toml:5: .*without quotes or a unit"},
      {"[sampling]\nfree_time = nan", "job.toml:5: .*expected a finite number"},
      {"[sampling]\nfree_time = 0,5", "job.toml:5: .free_time = 0,5. is not valid TOML"},
      {"[sampling]\nfree_time = 1e30", "job.toml:5: .*MD steps of 0.002"},
      {"[sampling]\nframe_interval = 0.0001", "job.toml:5: .*0.05 MD steps"},
      {"[sampling]\nstiffness = [1, 2]", "job.toml:5: .*the system has 1"},
      {"[sampling]\nstiffness = 0", "job.toml:5: .*above 0"},
      {"[sampling]\nlower = 9\nupper = 3", "job.toml:5: lower = 9: expected less than"},
      {"[sampling]\nupper = -3", "job.toml:5: .*q is never below 0"},
      {"[sampling]\nbeta_mean = 1", "job.toml:5: .*less than 1"},
      {"[validate]\nreference = \"none.npy\"", "job.toml:5: .*there is no file"},
      {"[validate]\nstates = [\"A:1,2:3\"]", "job.toml:5: states = "},
      {"[[sampling]]", "job.toml:4: .*expected one table"},
      {"[fit]\nloss = \"encode\"", "job.toml:5: .*nearest valid value is .encoder."},
      {"[fit]\nfeatures = [1, 2]", "job.toml:5: .*not a list"},
      {"[fit]\nstride = 2", "job.toml:4: .*leave out the options for reading"},
      {"[fit]\nreuse = \"none.sdgle\"", "job.toml:5: .*there is no file"},
      {"[validate]\nskip = 2", "job.toml:4: .*`reference`, which is not given"},
      {"[validate]\ndwell = \"z:1\"", "job.toml:5: .*no CV 'z'"},
      {"[[system.cv]]\ndistance = [1, 17]", "job.toml:5: .*from 1 to 16"},
      {"[[system.bond]]\nlength = 1", "job.toml:4: .system.bond. needs the key 'stiffness'"},
  };
  for (const auto& [text, message] : cases) EXPECT_THAT(refusal_after_system(text), ::testing::ContainsRegex(message));
  EXPECT_THAT(config_refusal("[system]\nengin = \"gromacs\""),
              ::testing::ContainsRegex("job.toml:2: .*'engine'.*'engin'"));
  EXPECT_THAT(config_refusal("[system]\nengine = \"bead_spring\""), ::testing::HasSubstr("value is \"bead-spring\""));
}

TEST(Config, ReadsAFileAsNotepadSavesIt) {
  const SamplingScratch folder;
  std::string wide = "\xFF\xFE";
  for (const char letter : std::string_view("seed = 5\r\n[system]\r\nengine = \"bead-spring\"\r\n"))
    wide += {letter, '\0'};
  std::ofstream(folder.path / "job.toml", std::ios::binary) << wide;
  EXPECT_EQ(Config(ConfigTable::read(folder.path / "job.toml")).sampling.seed, 5U);
}

TEST(Config, SpellsOutAChain) {
  const ConfigTable system = ConfigTable::parse(R"(engine = "bead-spring"
beads = 5
mass = 2
kT = 1.5
epsilon = 0.1
sigma = 0.9
bond = [{stiffness = 3, length = 2}, {stiffness = 4, length = 1.5}]
angle = [{stiffness = 1, degrees = 100}]
dihedral = [{coefficients = [0, 1, 0.5]}]
cv = [{distance = [1, 5]}, {distance = [4, 2]}]
)",
                                                "job.toml");
  const BeadSpringEngine expected({.beads = 5,
                                   .mass = 2,
                                   .kT = 1.5,
                                   .epsilon = 0.1,
                                   .sigma = 0.9,
                                   .bonds = {{3, 2}, {4, 1.5}},
                                   .angles = {{1, 100}},
                                   .dihedrals = {{0, 1, 0.5}},
                                   .distances = {{0, 4}, {1, 3}}});
  const auto positions = [](const Engine& engine) {
    WalkerState state = engine.start(1);
    return engine.run(state, {10, 50}).positions;
  };
  EXPECT_EQ(positions(*make_engine(system, "")), positions(expected));
}

TEST(Config, ASystemIsKnownByItsValuesAndItsFilesContents) {
  const SamplingScratch folder;
  const auto identity = [&](std::string_view text) {
    return system_identity(ConfigTable::parse(text, folder.path / "job.toml"));
  };
  std::ofstream(folder.path / "a.top") << "one";
  std::ofstream(folder.path / "b.top") << "one";
  const std::string first = identity("topology = \"a.top\"\ntemperature = 300");
  EXPECT_EQ(identity("temperature = 300.0 # K\ntopology = 'b.top'\nthreads = 4"), first);
  EXPECT_NE(identity("topology = \"a.top\"\ntemperature = 310"), first);
  std::ofstream(folder.path / "a.top") << "two";
  EXPECT_NE(identity("topology = \"a.top\"\ntemperature = 300"), first);
}

}  // namespace
}  // namespace sdgle
