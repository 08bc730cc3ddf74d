#pragma once

#include <cmath>
#include <functional>
#include <numbers>

#include <gmock/gmock.h>

#include "files/read.hpp"
#include "tests/scratch.hpp"

namespace sdgle::testing {

using ::testing::AllOf;
using ::testing::Contains;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;

inline constexpr double kTwoPi = 2 * std::numbers::pi;

// Two smooth CVs of the frame number, with exact derivatives.
inline double wave_x(double frame) { return std::sin(0.11 * frame) + 0.5 * std::sin(0.047 * frame + 1); }
inline double wave_y(double frame) { return 2 + std::cos(0.29 * frame); }
inline double wave_x_rate(double frame) { return 0.11 * std::cos(0.11 * frame) + 0.0235 * std::cos(0.047 * frame + 1); }

/// Rows for the frames from `first` to before `end`. In the pattern, {0} is the frame, {1} the time at dt = 0.5, and
/// {2} and {3} are the two CVs.
inline std::string wave_rows(std::string_view pattern, int end = 60, int first = 0) {
  std::string text;
  for (int frame = first; frame < end; ++frame) {
    text += fmt::format(fmt::runtime(pattern), frame, 0.5 * frame, wave_x(frame), wave_y(frame));
  }
  return text;
}

/// A COLVAR of one CV x, with whatever `row` gives for each frame.
inline std::string colvar_of(int frames, const std::function<std::string(int)>& row,
                             std::string_view fields = "time x") {
  std::string text = fmt::format("#! FIELDS {}\n", fields);
  for (int frame = 0; frame < frames; ++frame) text.append(row(frame)).append("\n");
  return text;
}

inline Summary inspect_bytes(std::string_view bytes, const ReadOptions& options = {}) {
  const Scratch scratch;
  return inspect_trajectories(std::vector{scratch.write("input", bytes)}, options);
}

inline Trajectories read_bytes(std::string_view bytes, const ReadOptions& options = {}) {
  const Scratch scratch;
  return read_trajectories(std::vector{scratch.write("input", bytes)}, options, {});
}

inline std::string refusal_of(std::string_view bytes, const ReadOptions& options = {}) {
  return error_of([&] { read_bytes(bytes, options); });
}

inline std::vector<std::string> column_names(const Summary& summary) {
  std::vector<std::string> names(summary.columns.size());
  for (std::size_t i = 0; i < names.size(); ++i) names[i] = summary.columns[i].name;
  return names;
}

inline std::vector<std::size_t> segment_lengths(const Trajectories& data) {
  std::vector<std::size_t> lengths(data.segments.size());
  for (std::size_t i = 0; i < lengths.size(); ++i) lengths[i] = data.segments[i].frames;
  return lengths;
}

/// That the data is frames 0 to 59 of both waves, printed with six decimals or more.
inline void expect_waves(const Trajectories& data) {
  ASSERT_THAT(segment_lengths(data), ElementsAre(56));
  ASSERT_EQ(data.space.size(), 2U);
  EXPECT_EQ(data.dt, 0.5);
  for (int frame = 2; frame < 58; ++frame) {
    ASSERT_NEAR(data.segments[0].q(0)[frame - 2], wave_x(frame), 1e-6);
    ASSERT_NEAR(data.segments[0].q(1)[frame - 2], wave_y(frame), 1e-6);
    // Second-order differences would be off by 4e-4.
    ASSERT_NEAR(data.segments[0].v(0)[frame - 2], wave_x_rate(frame) / 0.5, 5e-6);
  }
}

}  // namespace sdgle::testing
