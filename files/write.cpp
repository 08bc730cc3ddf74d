#include "files/write.hpp"

#include <algorithm>
#include <array>
#include <atomic>
#include <charconv>
#include <cmath>
#include <utility>

#include "core/atomic_file.hpp"
#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/text.hpp"
#include "files/headers.hpp"
#include "files/names.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kFramesAtOnce = 1 << 14;

// Every frame takes the same number of bytes, so each has its place in the file whenever it arrives.
class FixedWidthWriter : public TrajectoryWriter {
 public:
  FixedWidthWriter(const std::filesystem::path& path, OutputShape shape, std::string_view header,
                   std::size_t frame_bytes)
      : shape_(std::move(shape)), file_(path), header_bytes_(header.size()), frame_bytes_(frame_bytes) {
    const double bytes =
        static_cast<double>(shape_.replicas) * static_cast<double>(shape_.frames) * static_cast<double>(frame_bytes);
    if (bytes > static_cast<double>(limits::kOutputBytes)) {
      fail<UsageError>("{} would take {:.3g} GB, beyond the limit of {} GB: write fewer frames or replicas",
                       path.string(), bytes / 1e9, limits::kOutputBytes / 1'000'000'000);
    }
    file_.require_room(static_cast<std::uint64_t>(bytes));
    file_.append(header);
  }

  void write(std::size_t replica, std::size_t first_frame, const Segment& piece) final {
    if (replica >= shape_.replicas || first_frame + piece.frames > shape_.frames)
      fail("a frame lies beyond the file's shape");
    std::string bytes;
    for (std::size_t first = 0; first < piece.frames; first += kFramesAtOnce) {
      bytes.clear();
      for (std::size_t frame = first; frame < std::min(first + kFramesAtOnce, piece.frames); ++frame) {
        append_frame(bytes, piece, frame, first_frame + frame);
      }
      file_.write_at(header_bytes_ + (replica * shape_.frames + first_frame + first) * frame_bytes_, bytes);
    }
    written_ += piece.frames;
  }

  void commit() final {
    if (written_ != shape_.replicas * shape_.frames) fail("only {} of the file's frames were written", written_.load());
    file_.commit();
  }

 protected:
  virtual void append_frame(std::string& bytes, const Segment& piece, std::size_t frame, std::size_t number) const = 0;

  OutputShape shape_;

 private:
  AtomicFile file_;
  std::size_t header_bytes_;
  std::size_t frame_bytes_;
  std::atomic<std::size_t> written_ = 0;
};

class NpyWriter : public FixedWidthWriter {
 public:
  NpyWriter(const std::filesystem::path& path, const OutputShape& shape)
      : FixedWidthWriter(path, shape,
                         npy_header(sizeof(float), {shape.replicas, shape.frames, 2 * shape.space.size()}, true),
                         2 * shape.space.size() * sizeof(float)) {}

 private:
  void append_frame(std::string& bytes, const Segment& piece, std::size_t frame, std::size_t) const override {
    for (const std::vector<float>* values : {&piece.positions, &piece.velocities}) {
      for (std::size_t at = frame; at < values->size(); at += piece.frames) {
        bytes.append(reinterpret_cast<const char*>(&(*values)[at]), sizeof(float));
      }
    }
  }
};

class ColvarWriter : public FixedWidthWriter {
 public:
  ColvarWriter(const std::filesystem::path& path, const OutputShape& shape)
      : FixedWidthWriter(path, shape, header(shape), kTimeWidth + 2 * shape.space.size() * kValueWidth + 1) {}

 private:
  static constexpr std::size_t kTimeWidth = 20;   // 13 digits
  static constexpr std::size_t kValueWidth = 16;  // 9 digits, which give a float back exactly

  static std::string header(const OutputShape& shape) {
    std::string positions;
    std::string velocities;
    std::string constants;
    if (!shape.time_unit.empty()) constants = fmt::format("#! SET unit_time {}\n", plumed_name(shape.time_unit));
    for (const Variable& variable : shape.space) {
      const std::string name = plumed_name(variable.name);
      positions += fmt::format(" {}", name);
      velocities += fmt::format(" {}{}", files::kVelocityPrefix, name);
      // A declared angle would be read as periodic.
      if (!variable.unit.empty() && (variable.periodic() || files::full_turn_in(variable.unit) == 0))
        constants += fmt::format("#! SET unit_{} {}\n", name, plumed_name(variable.unit));
      if (variable.periodic()) constants += plumed_range(variable);
    }
    return fmt::format("#! FIELDS time{}{}\n{}", positions, velocities, constants);
  }

  template <typename Number>
  static void append_number(std::string& bytes, Number value, int decimals, std::size_t width) {
    std::array<char, 32> text{};
    const char* const end = std::to_chars(text.begin(), text.end(), value, std::chars_format::scientific, decimals).ptr;
    bytes.append(width - (end - text.data()), ' ').append(text.cbegin(), end);
  }

  void append_frame(std::string& bytes, const Segment& piece, std::size_t frame, std::size_t number) const override {
    append_number(bytes, static_cast<double>(number) * shape_.dt, 12, kTimeWidth);
    for (const std::vector<float>* values : {&piece.positions, &piece.velocities}) {
      for (std::size_t at = frame; at < values->size(); at += piece.frames)
        append_number(bytes, (*values)[at], 8, kValueWidth);
    }
    bytes.push_back('\n');
  }
};

}  // namespace

bool names_an_array(const std::filesystem::path& path) {
  const std::string extension = lower_case(path.extension().string());
  for (const std::string_view misleading : {".gz", ".npz", ".csv", ".xlsx", ".h5", ".sdgle"}) {
    if (extension != misleading) continue;
    fail<UsageError>("cannot write {} as {}: end the name in .npy, or call it COLVAR for text", path.string(),
                     extension);
  }
  return extension == ".npy";
}

std::unique_ptr<TrajectoryWriter> open_trajectory_writer(const std::filesystem::path& path, const OutputShape& shape) {
  if (names_an_array(path)) return std::make_unique<NpyWriter>(path, shape);
  return std::make_unique<ColvarWriter>(path, shape);
}

void write_trajectories(const Trajectories& trajectories, const std::filesystem::path& path) {
  const std::vector<Segment>& segments = trajectories.segments;
  const std::size_t frames = segments.empty() ? 0 : segments.front().frames;
  if (std::any_of(segments.begin(), segments.end(), [&](const Segment& segment) { return segment.frames != frames; })) {
    fail("cannot write {}: the segments differ in length", path.string());
  }
  const auto writer = open_trajectory_writer(path, {trajectories.space, trajectories.dt, "", segments.size(), frames});
  for (std::size_t replica = 0; replica < segments.size(); ++replica) writer->write(replica, 0, segments[replica]);
  writer->commit();
}

}  // namespace sdgle
