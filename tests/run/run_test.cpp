#include "pipeline/run.hpp"

#include <fstream>

#include <nlohmann/json.hpp>

#include "core/progress.hpp"
#include "tests/sampling/fixtures.hpp"

namespace sdgle {
namespace {

// Two beads of mass 1 and one bond with k l₀² = 16 kT: M = ½, and U = −2 ln q − 8 ln(1 − q²/4).
void run_dumbbell(const std::filesystem::path& folder, std::size_t rounds) {
  const std::string text = fmt::format(R"([system]
engine = "bead-spring"
beads = 2
time_step = 0.01
friction = 1
bond = [{{stiffness = 4, length = 2}}]
[sampling]
rounds = {}
restrained_time = 40
free_time = 20
training_steps = 30
[fit]
features = 2
steps = 50
refinements = 0
effort = 0.1
[validate]
time = 5000
)",
                                       rounds);
  set_quiet(true);
  with_job(Config(ConfigTable::parse(text, "dumbbell.toml")), folder, [](const Job& job) { run(job); });
}

TEST(WholeRun, LearnsADumbbellAndFitsAgainOnlyForNewData) {
  const SamplingScratch folder;
  const std::filesystem::path model = folder.path / "model.sdgle";
  run_dumbbell(folder.path, 6);
  const Dynamics dynamics = load_model(model).dynamics();
  const auto exact = [](double q) { return -2 * std::log(q) - 8 * std::log(1 - q * q / 4); };
  const LocalProperties bottom = properties_at(dynamics, std::vector{0.7});
  // 192 forces with errors near 0.2 over a range of 1.5; and 192 runs, each of one energy.
  for (const double q : {0.3, 1.2}) {
    EXPECT_NEAR(properties_at(dynamics, std::vector{q}).free_energy - bottom.free_energy, exact(q) - exact(0.7), 0.1);
  }
  EXPECT_NEAR(bottom.mass[0], 0.5, 0.5 * 4 / std::sqrt(192));
  EXPECT_TRUE(std::filesystem::exists(folder.path / "simulated.npy"));
  EXPECT_TRUE(std::filesystem::exists(folder.path / "sampling_residual.csv"));

  const auto long_ago = std::filesystem::last_write_time(model) - std::chrono::hours(1);
  std::filesystem::last_write_time(model, long_ago);
  run_dumbbell(folder.path, 6);
  EXPECT_TRUE(std::filesystem::last_write_time(model) == long_ago);
  run_dumbbell(folder.path, 7);
  EXPECT_TRUE(std::filesystem::last_write_time(model) > long_ago);
  EXPECT_EQ(nlohmann::json::parse(std::ifstream(folder.path / "metrics.json"))["sampling"]["rounds"], 7);
}

// Four frames could not be fitted, so the model can only be the stored one.
TEST(WholeRun, AStampOfVersionOneSparesTheFit) {
  const SamplingScratch folder;
  std::filesystem::copy_file(SDGLE_SOURCE_DIR "/tests/data/model_v1.sdgle", folder.path / "model.sdgle");
  std::filesystem::copy_file(SDGLE_SOURCE_DIR "/tests/data/fit_v1.stamp", folder.path / ".model.sdgle.stamp");
  const Trajectories data{{{"x"}}, 1, {Segment(1, 4)}};
  EXPECT_EQ(fit_once(data, {.kT = 1}, folder.path / "model.sdgle").space.size(), 2);
  const auto is_fitted_again = [&](const Trajectories& frames, const FitOptions& options) {
    std::filesystem::copy_file(SDGLE_SOURCE_DIR "/tests/data/fit_v1.stamp", folder.path / ".model.sdgle.stamp",
                               std::filesystem::copy_options::overwrite_existing);
    EXPECT_THROW(fit_once(frames, options, folder.path / "model.sdgle"), Error);
  };
  is_fitted_again(data, {.kT = 2});
  is_fitted_again(data, {.kT = 1, .free_energy = {{0}, {1}}});
  Trajectories biased = data;
  biased.segments[0].bias = std::make_shared<Bias>(Bias{"spring", {0}, {1}});
  is_fitted_again(biased, {.kT = 1});
}

}  // namespace
}  // namespace sdgle
