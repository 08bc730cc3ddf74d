#include <cmath>
#include <fstream>

#include <gtest/gtest.h>
#include <nlohmann/json.hpp>

#include "sampling/bead_spring/engine.hpp"
#include "sampling/bead_spring/force_field.hpp"
#include "sampling/consensus/mean_force.hpp"
#include "sampling/equilibrium.hpp"

namespace sdgle {
namespace {

nlohmann::json lammps_cases() {
  return nlohmann::json::parse(std::ifstream(SDGLE_SOURCE_DIR "/tests/data/lammps_forces.json"));
}

std::vector<lanes::Vector> in_every_lane(const nlohmann::json& beads) {
  std::vector<lanes::Vector> positions;
  positions.reserve(beads.size());
  for (const auto& bead : beads)
    positions.emplace_back(lanes::splat(bead[0]), lanes::splat(bead[1]), lanes::splat(bead[2]));
  return positions;
}

TEST(BeadSpring, MatchesLammps) {
  // LAMMPS has neither guard, and five dihedral terms.
  Chain chain = paper_chain();
  chain.bond_guard = chain.dihedral_guard = 0;
  for (CosineDihedral& terms : chain.dihedrals) terms[5] = 0;
  const nlohmann::json cases = lammps_cases();
  ASSERT_EQ(cases.size(), 3U);
  for (const auto& known : cases) {
    std::vector<lanes::Vector> forces(chain.beads);
    const ChainEnergy energy = ChainForceField(chain).energy_and_forces(in_every_lane(known["positions"]), forces);
    EXPECT_NEAR(energy.pair[3], known["energy"]["pair"], 2e-4);
    EXPECT_NEAR(energy.bond[3], known["energy"]["bond"], 2e-4);
    EXPECT_NEAR(energy.angle[3], known["energy"]["angle"], 2e-4);
    EXPECT_NEAR(energy.dihedral[3], known["energy"]["dihedral"], 2e-4);
    for (std::size_t bead = 0; bead < chain.beads; ++bead) {
      // Positions of 10 in a float are off by 5e-7, and the repulsion's curvature is a few hundred.
      EXPECT_NEAR(forces[bead].x[3], known["forces"][bead][0], 1e-3);
      EXPECT_NEAR(forces[bead].y[3], known["forces"][bead][1], 1e-3);
      EXPECT_NEAR(forces[bead].z[3], known["forces"][bead][2], 1e-3);
    }
  }
}

TEST(BeadSpring, GuardedForcesAreTheEnergysGradient) {
  Chain chain = paper_chain();
  chain.bond_guard = 0.6;  // so that most bonds are beyond it
  chain.dihedral_guard = 0.5;
  ChainForceField field(chain);
  const float shift = 2e-3F;
  for (std::size_t bead = 0; bead < chain.beads; ++bead) {
    std::vector<lanes::Vector> positions = in_every_lane(lammps_cases()[0]["positions"]);
    positions[bead].y[1] += shift;
    positions[bead].y[2] -= shift;
    std::vector<lanes::Vector> forces(chain.beads);
    const ChainEnergy energy = field.energy_and_forces(positions, forces);
    const lanes::Real total = energy.pair + energy.bond + energy.angle + energy.dihedral;
    EXPECT_NEAR(forces[bead].y[0], (total[2] - total[1]) / (2 * shift), 5e-3);
  }
}

// A few chains make most of the error, so it takes many to know its size to a tenth.
TEST(BeadSpring, ConservesEnergy) {
  const BeadSpringEngine engine(paper_chain());
  std::vector<WalkerTask> tasks(192);
  for (std::size_t i = 0; i < tasks.size(); ++i) tasks[i] = {engine.start(i), {thermostat_run(1, 10'000, 100 + i)}};
  execute_on_threads(engine, tasks);
  std::vector<double> before;
  before.reserve(tasks.size());
  for (WalkerTask& task : tasks) {
    before.push_back(engine.energy(task.state));
    task.runs = {{100, 200}};
  }
  execute_on_threads(engine, tasks);
  double squares = 0;
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    squares += std::pow(engine.energy(tasks[i].state) - before[i], 2) / static_cast<double>(tasks.size());
  }
  // After 20,000 steps, against a canonical standard deviation of 6 kT.
  EXPECT_LT(std::sqrt(squares), 0.2);
}

TEST(BeadSpring, AWalkerDoesNotDependOnItsCompanions) {
  const BeadSpringEngine engine(paper_chain());
  std::vector<WalkerTask> tasks(19);
  for (std::size_t i = 0; i < tasks.size(); ++i) {
    tasks[i] = {engine.start(i), {{5, 70, i, {{15}, {14 - 0.1 * i}, {10}}}, {4, 30}}};
  }
  WalkerTask alone = tasks[7];
  execute_on_threads(engine, tasks);
  engine.run(alone.state, alone.runs[0]);
  EXPECT_EQ(engine.run(alone.state, alone.runs[1]).velocities, tasks[7].recorded[1].velocities);
  EXPECT_EQ(alone.state, tasks[7].state);
}

TEST(BeadSpring, DumbbellHasItsExactDistribution) {
  // With k l₀² = 4 kT, x = l/l₀ has the density x² (1 − x²)², so ⟨x²⟩ = 1/3 with a variance of 4/99.
  const Chain dumbbell{.beads = 2, .mass = 3, .kT = 2, .time_step = 0.01, .friction = 1, .bonds = {{2, 2}}};
  const Trajectories runs = equilibrium_trajectories(
      BeadSpringEngine(dumbbell), {.segments = 4000, .length = 0.1, .every = 0.01, .warm_up = 30, .between = 15});
  ASSERT_EQ(runs.segments.size(), 4000U);
  double x2 = 0;
  double v2 = 0;
  for (const Segment& run : runs.segments) {
    x2 += std::pow(run.q(0)[0] / 2, 2) / 4000;
    v2 += std::pow(run.v(0)[0], 2) / 4000;
  }
  EXPECT_NEAR(x2, 1.0 / 3, 4 * std::sqrt(4.0 / 99 / 4000));
  EXPECT_NEAR(v2, 4.0 / 3, 4 * 4.0 / 3 * std::sqrt(2.0 / 4000));
  const Segment& run = runs.segments[0];
  EXPECT_NEAR(run.v(0)[5], (run.q(0)[6] - run.q(0)[4]) / 0.02, 1e-3);
}

TEST(BeadSpring, AChainCannotFollowPastItsLength) {
  const BeadSpringEngine engine(paper_chain());
  for (const double centre : {14.0, 30.0}) {
    const Restraint held{{centre}, {centre}, {15}};
    WalkerState state = engine.start(1);
    engine.run(state, {1, 15'000, 2, {{17}, {centre}, {15}}});
    const ForceSample sample = mean_force(engine.run(state, {200, 20, 3, held}), held, engine.info().space);
    EXPECT_EQ(reached_centre(sample, held.stiffness, 1), centre < 20);
  }
}

TEST(BeadSpring, ReportsABlowUp) {
  Chain chain = paper_chain();
  chain.time_step = 0.3;
  const BeadSpringEngine engine(chain);
  WalkerState state = engine.start(1);
  EXPECT_THROW(engine.run(state, {10, 100}), BlowUp);
}

}  // namespace
}  // namespace sdgle
