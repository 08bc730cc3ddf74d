#include "core/parallel.hpp"
#include "core/random.hpp"
#include "files/write.hpp"
#include "tests/files/reading.hpp"

namespace sdgle::testing {
namespace {

// Waves of any size and speed, some of them periodic.
Trajectories random_waves(Random& random) {
  Trajectories data{.dt = std::pow(10.0, static_cast<double>(random.below(5)) - 3)};
  const std::size_t variables = 1 + random.below(3);
  data.segments.assign(1 + random.below(3), Segment(variables, 300 + random.below(300)));
  for (std::size_t cv = 0; cv < variables; ++cv) {
    const double size = std::exp(2 * random.normal());
    const double speed = 0.05 * static_cast<double>(cv + 1) + 0.02 * random.uniform();
    const Variable& variable =
        data.space.emplace_back(Variable{fmt::format("cv{}", cv), random.below(2) == 0 ? 0 : 1.5 * size, -0.3 * size});
    for (Segment& segment : data.segments) {
      const double phase = kTwoPi * random.uniform();
      for (std::size_t frame = 0; frame < segment.frames; ++frame) {
        const double angle = phase + speed * static_cast<double>(frame);
        segment.q(cv)[frame] = static_cast<float>(variable.wrap(size * std::sin(angle)));
        segment.v(cv)[frame] = static_cast<float>(size * speed * std::cos(angle) / data.dt);
      }
    }
  }
  return data;
}

TEST(Properties, WhatIsWrittenIsReadBack) {
  const Scratch scratch;
  for (std::uint64_t seed = 0; seed < 30; ++seed) {
    Random random(seed);
    const Trajectories written = random_waves(random);
    for (const char* name : {"COLVAR", "out.npy"}) {
      SCOPED_TRACE(fmt::format("{}, seed {}", name, seed));
      write_trajectories(written, scratch / name);
      const bool is_text = name[0] == 'C';
      const ReadOptions options = is_text ? ReadOptions{} : ReadOptions{.dt = written.dt, .like = written.space};
      const Trajectories read = read_trajectories(std::vector{scratch / name}, options, {});
      EXPECT_DOUBLE_EQ(read.dt, written.dt);
      ASSERT_EQ(segment_lengths(read), segment_lengths(written));
      for (std::size_t cv = 0; cv < written.space.size(); ++cv)
        EXPECT_DOUBLE_EQ(read.space[cv].period, written.space[cv].period);
      for (std::size_t run = 0; run < read.segments.size(); ++run) {
        EXPECT_TRUE(read.segments[run].positions == written.segments[run].positions);
        EXPECT_TRUE(read.segments[run].velocities == written.segments[run].velocities);
      }
    }
  }
}

TEST(Properties, AFileSplitAtAnyRowLosesOnlyTheFramesAtTheCut) {
  const Scratch scratch;
  const auto part = [](int first, int end) { return "#! FIELDS time x y\n" + wave_rows("{1} {2} {3}\n", end, first); };
  const Segment whole = read_bytes(part(0, 60)).segments[0];
  for (int cut = 1; cut < 60; ++cut) {
    const std::vector files = {scratch.write("a", part(0, cut)), scratch.write("b", part(cut, 60))};
    std::vector<float> expected;
    for (int frame = 2; frame < 58; ++frame) {
      if (frame < cut - 2 || frame >= cut + 2) expected.push_back(whole.v(1)[frame - 2]);
    }
    std::vector<float> found;
    for (const Segment& run : read_trajectories(files, {}, {}).segments)
      found.insert(found.end(), run.v(1).begin(), run.v(1).end());
    EXPECT_EQ(found, expected) << cut;
  }
}

TEST(Properties, AFileCutAtAnyByteGivesOnlyItsWholeRows) {
  const std::string start = "#! FIELDS time x\n" + wave_rows("{1:.1f} {2:.4e}\n", 30);
  const std::string rest = wave_rows("{1:.1f} {2:.4e}\n", 36, 30);
  const std::vector<float> whole = read_bytes(start + rest, {.needs_velocities = false}).segments[0].positions;
  for (std::size_t cut = 0; cut < rest.size(); ++cut) {
    const std::vector<float> found =
        read_bytes(start + rest.substr(0, cut), {.needs_velocities = false}).segments[0].positions;
    ASSERT_EQ(found.size(), 30U + std::count(rest.data(), rest.data() + cut + 1, '\n'));
    EXPECT_TRUE(std::equal(found.begin(), found.end(), whole.begin()));
  }
}

TEST(Properties, ShiftsByThePeriodChangeNothing) {
  for (std::uint64_t seed = 0; seed < 20; ++seed) {
    Random random(seed);
    const double period = seed % 2 == 0 ? kTwoPi : 0.5 + 10 * random.uniform();
    const auto read_shifted = [&](const std::function<double()>& turns) {
      const auto row = [&](int i) { return fmt::format("{} {}", i, period * (0.1 * wave_x(i) + turns())); };
      return read_bytes(colvar_of(400, row), {.periods = {period}});
    };
    const auto random_turns = [&] { return static_cast<double>(random.below(7)) - 3; };
    const Segment plain = read_shifted([] { return 0; }).segments[0];
    const double turns = random_turns();
    for (const Trajectories& shifted : {read_shifted([&] { return turns; }), read_shifted(random_turns)}) {
      ASSERT_THAT(segment_lengths(shifted), ElementsAre(plain.frames));
      EXPECT_THAT(shifted.segments[0].positions, ::testing::Pointwise(::testing::FloatNear(1e-6F), plain.positions));
      EXPECT_THAT(shifted.segments[0].velocities, ::testing::Pointwise(::testing::FloatNear(1e-6F), plain.velocities));
    }
  }
}

// Several of the chunks that are read at once, with headers that change inside them.
TEST(Properties, ALargeFileIsTheSameAtAnyThreadCount) {
  std::string file;
  for (int part = 0; part < 3; ++part) {
    file += part == 1 ? "#! FIELDS time y x\r\n" : "#! FIELDS time x y\r\n";
    file += wave_rows(part == 1 ? "{1} {3} {2}\r\n" : "{1} {2} {3}\r\n", 35'000);
  }
  for (const int threads : {3, 1}) {
    set_threads(threads);
    const Trajectories data = read_bytes(file);
    ASSERT_THAT(segment_lengths(data), ElementsAre(34'996, 34'996, 34'996));
    for (const Segment& segment : data.segments) {
      for (int frame = 2; frame < 34'998; ++frame)
        ASSERT_EQ(segment.q(0)[frame - 2], static_cast<float>(wave_x(frame)));
    }
    EXPECT_THAT(refusal_of(file + "17500 nan 1\n"), HasSubstr("line 105004"));
  }
}

TEST(Writer, TakesPiecesInAnyOrderAndAppearsOnlyWhenWhole) {
  const Scratch scratch;
  const auto writer = open_trajectory_writer(scratch / "COLVAR", {{{"a #b", kTwoPi, -kTwoPi / 2}}, 0.25, "ps", 1, 2});
  Segment piece(1, 1);
  piece.positions = {-1.5};
  writer->write(0, 1, piece);
  EXPECT_THAT(error_of([&] { writer->commit(); }), HasSubstr("only 1"));
  EXPECT_FALSE(std::filesystem::exists(scratch / "COLVAR"));
  piece.velocities = {2};
  writer->write(0, 0, piece);
  writer->commit();
  EXPECT_EQ(scratch.read("COLVAR"),
            "#! FIELDS time a__b v_a__b\n#! SET unit_time ps\n#! SET min_a__b -pi\n#! SET max_a__b pi\n"
            "  0.000000000000e+00 -1.50000000e+00  2.00000000e+00\n"
            "  2.500000000000e-01 -1.50000000e+00  0.00000000e+00\n");
}

}  // namespace
}  // namespace sdgle::testing
