#include <gmock/gmock.h>

#include "pipeline/config_system.hpp"
#include "tests/engines/four_atoms.hpp"

namespace sdgle {
namespace {

std::unique_ptr<Engine> engine_from_toml(const FourAtoms& files, const std::string& text) {
  return make_engine(ConfigTable::parse(text, files.folder / "job.toml").table("system"), files.folder / "md");
}

TEST(MdConfig, RefusesABadCvByLine) {
  const FourAtoms files;
  const std::string start =
      "[system]\nengine = 'gromacs'\ntopology = 'chain.top'\nstructure = 'chain.gro'\nparameters = 'chain.mdp'\n"
      "[[system.cv]]\nname = 'x'\n";
  const std::pair<const char*, const char*> cases[] = {
      {"dihedral = [1, 2, 3]", "job.toml:8: .*expected 4 atom numbers"},
      {"distance = [0, 1]", "job.toml:8: "},
      {"angle = [1, 2, 1]", "job.toml:8: .*must differ"},
      {"", "give this CV's atoms"},
      {"dihedal = [1, 2, 3, 4]", "job.toml:8: .*dihedral"},
      {"distance = [1, 2]\nangle = [1, 2, 3]", "job.toml:9: .*only one of"},
      {"angle = [1, 2, 3]\nupper = 120", "job.toml:9: .*in radians"},
      {"distance = [1, 2]\nlower = 2\nupper = 1", "job.toml:10: .*above `lower`"},
      {"dihedral = [1, 2, 3, 4]\nlower = 0", "job.toml:9: .*periodic"},
      {"distance = [1, 2]\n[[system.cv]]\nname = 'y'\ndistance = [2, 1]", "job.toml:11: .*same CV as 'x'"}};
  for (const auto& entry : cases) {
    EXPECT_THAT(engine_error_of([&] { engine_from_toml(files, start + entry.first); }),
                ::testing::ContainsRegex(entry.second));
  }
}

TEST(MdConfig, ReadsAnOpenMmSystem) {
  if (!has_openmm()) GTEST_SKIP() << "built without OpenMM";
  const FourAtoms files;
  const SystemInfo system =
      engine_from_toml(files,
                       "[system]\nengine = 'openmm'\nsystem = 'system.xml'\nstate = 'state.xml'\ntemperature = 150\n"
                       "time_step = 0.001\ncv = [{name = 'ends', distance = [1, 4], lower = 0.1, upper = 0.4}]")
          ->info();
  EXPECT_NEAR(system.kT, 1.247169, 1e-6);
  EXPECT_EQ(system.time_step, 0.001);
  EXPECT_THAT(system.space, testing::ElementsAre(::testing::FieldsAre("ends", 0, 0.1, 0.4, "nm", "")));
}

}  // namespace
}  // namespace sdgle
