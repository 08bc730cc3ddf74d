// In a portable build: the libraries for each vector width give the same results, within rounding.

#include <cstdlib>
#include <set>

#include <dlfcn.h>
#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "autodiff/operations.hpp"
#include "core/process.hpp"
#include "core/progress.hpp"
#include "fit/statistics/conditional.hpp"
#include "nn/mlp.hpp"
#include "sampling/bead_spring/engine.hpp"
#include "simulation/ensemble.hpp"
#include "tests/scratch.hpp"
#include "tests/support/random_model.hpp"

namespace sdgle {
namespace {

std::vector<double> network_gradient() {
  const nn::Mlp mlp({4, 64, 64, 1});
  const std::vector<double> weights = mlp.initial_weights(1);
  Random random(1);
  autodiff::Tape tape;
  const autodiff::Var variable = tape.variable(autodiff::ConstMatrixView(weights.data(), 1, std::ssize(weights)));
  const autodiff::Matrix inputs = autodiff::Matrix::NullaryExpr(100, 4, [&] { return random.normal(); });
  tape.backward(sum_of_squares(mlp.pass(variable, tape.constant(inputs)).input_gradient()));
  return {variable.adjoint_data, variable.adjoint_data + weights.size()};
}

// The runs are short, as rounding grows along a trajectory.
nlohmann::json kernel_results() {
  set_quiet(true);
  nlohmann::json results{{"network", network_gradient()}};
  for (const auto& [m, size] : {std::pair{1, 4}, {2, 36}, {4, 8}}) {
    const EnsembleOptions options{.replicas = 16, .starts = std::vector(m, 0.3)};
    const Trajectories run = simulate(testing::random_model(m, size, 2, 1).dynamics(), options, 20);
    results["simulation " + std::to_string(m)] = run.segments.back().velocities;
  }
  const BeadSpringEngine engine(paper_chain());
  WalkerState state = engine.start(1);
  results["MD"] = engine.run(state, {.frames = 20, .stride = 20}).velocities;

  Trajectories noise{.space = testing::random_model(1, 4, 2, 1).space, .dt = 0.1, .segments = {Segment(1, 4000)}};
  Random random(2);
  for (float& q : noise.segments[0].positions) q = static_cast<float>(random.below(4)) - 2;
  random.fill_normal(noise.segments[0].velocities);
  const Dynamics dynamics = testing::random_model(1, 4, 2, 1).dynamics();
  results["correlations"] =
      conditional_correlations(noise, dynamics, Anchors(noise, 4, Random(1)), {.lags = 300}).whole().sums;
  return results;
}

// Runs in another process, as the loader picks the libraries.
TEST(VectorPaths, DISABLED_WriteResults) {
  Dl_info library{};
  ASSERT_NE(dladdr(reinterpret_cast<void*>(&set_quiet), &library), 0);
  std::ofstream("results.json") << nlohmann::json{{"library", library.dli_fname}, {"results", kernel_results()}};
}

TEST(VectorPaths, GiveTheSameResults) {
  const nlohmann::json own = kernel_results();
  std::set<std::string> libraries;
  for (const std::string hidden : {"", "-AVX512F", "-AVX512F,-AVX2"}) {
    const testing::Scratch scratch;
    const ProcessResult child = run_process({.arguments = {std::filesystem::read_symlink("/proc/self/exe"),
                                                           "--gtest_also_run_disabled_tests", "--gtest_filter=*Write*"},
                                             .directory = scratch.folder(),
                                             .environment = {{"GLIBC_TUNABLES", "glibc.cpu.hwcaps=" + hidden}}});
    ASSERT_EQ(child.status, 0) << child.output << child.errors;
    const nlohmann::json other = nlohmann::json::parse(scratch.read("results.json"));
    libraries.insert(other["library"]);
    for (const auto& [name, values] : own.items()) {
      const std::vector<double> ours = values;
      const std::vector<double> theirs = other["results"][name];
      ASSERT_EQ(ours.size(), theirs.size());
      const auto vector = [](const std::vector<double>& of) { return Eigen::VectorXd::Map(of.data(), of.size()); };
      // A few hundred operations, in double for the network and otherwise in float.
      EXPECT_LE((vector(ours) - vector(theirs)).norm(), (name == "network" ? 1e-13 : 1e-4) * vector(ours).norm())
          << name << " from " << other["library"];
    }
  }
  const std::size_t paths = 1 + (__builtin_cpu_supports("avx2") ? 1 : 0) + (__builtin_cpu_supports("avx512vl") ? 1 : 0);
  EXPECT_EQ(libraries.size(), paths);
}

}  // namespace
}  // namespace sdgle
