#include "tests/files/reading.hpp"

namespace sdgle::testing {
namespace {

const std::string kMemoryLine = "Per MPI rank memory allocation (min/avg/max) = 3 | 3 | 3 Mbytes\n";
const std::string kLoopLine = "Loop time of 1.5 on 1 procs for 30 steps with 32 atoms\n\n";

std::string thermo_block(int first, int last) {
  return "   Step   v_x   v_y \n" + wave_rows("  {0}0  {2:.8f}  {3:.8f}\n", last + 1, first) + kLoopLine;
}

TEST(LammpsLog, GivesTheSameFramesInEveryStyle) {
  const auto yaml = [](int first, int last) {
    return "---\nkeywords: ['Step', 'v_x', 'v_y', ]\ndata:\n" + wave_rows("  - [{0}0, {2}, {3}, ]\n", last + 1, first) +
           "...\n" + kLoopLine;
  };
  const auto multi = [](int first, int last) {
    return wave_rows("------------ Step   {0}0 ----- CPU =   0.1 (sec) -------------\nv_x  = {2:.8f}\nv_y = {3:.8f}\n",
                     last + 1, first) +
           kLoopLine;
  };
  using Style = std::function<std::string(int, int)>;
  for (const Style& style : {Style(thermo_block), Style(yaml), Style(multi)}) {
    // As `log FILE` begins one, and with a second run that prints no line about memory.
    const std::string log = "units metal\ntimestep ${dt}\ntimestep 0.05\nrun 300\n" + kMemoryLine + style(0, 30) +
                            "run 290 pre no\n" + style(30, 59);
    expect_waves(read_bytes(log));
    EXPECT_EQ(inspect_bytes(log).time_unit, "ps");
    EXPECT_THAT(inspect_bytes(log).doubts, IsEmpty());
  }
}

TEST(LammpsLog, LeavesOutAMinimisationEvenIfNoCommandIsEchoed) {
  const std::string minimisation = kMemoryLine + thermo_block(-20, 0) + "Minimization stats:\n  Iterations = 1 2\n";
  const std::string run = kMemoryLine + thermo_block(0, 59);
  for (const std::string& other : {minimisation, "minimize 0 0 9 9\n" + minimisation}) {
    expect_waves(read_bytes(fmt::format("LAMMPS (2 Aug 2023)\n{}{}", other, run), {.dt = 0.5}));
    expect_waves(read_bytes(fmt::format("LAMMPS (2 Aug 2023)\n{}{}", run, other), {.dt = 0.5}));
  }
}

TEST(LammpsLog, KeepsOneSpacingWhereTheTimeStepChanges) {
  const std::string log = "LAMMPS (2 Aug 2023)\ntimestep 0.01\n" + kMemoryLine + thermo_block(-30, 0) +
                          "timestep 0.05\n" + kMemoryLine + thermo_block(0, 59);
  expect_waves(read_bytes(log));
  EXPECT_THAT(inspect_bytes(log).doubts, ElementsAre(HasSubstr("time step changes from 0.01 to 0.05")));
  EXPECT_EQ(inspect_bytes(log, {.dt = 0.1}).frames, 31U);
}

TEST(LammpsLog, KeepsTheNumbersOfItsLines) {
  EXPECT_THAT(refusal_of("LAMMPS (2 Aug 2023)\nrun 1\n" + kMemoryLine + "Step v_x\n0 1.5\n1 nan\n2 1.5\n", {.dt = 1}),
              HasSubstr("line 6"));
}

}  // namespace
}  // namespace sdgle::testing
