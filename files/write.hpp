#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>

#include "core/trajectories.hpp"

namespace sdgle {

/// What a file of trajectories is going to hold.
struct OutputShape {
  Space space;
  double dt = 0;
  std::string time_unit;
  std::size_t replicas = 1;
  std::size_t frames = 0;  ///< Of each replica.
};

/// Writes frames as they come, in memory that does not grow with their number. The file appears whole, at commit().
class TrajectoryWriter {
 public:
  virtual ~TrajectoryWriter() = default;

  /// The frames of one replica from `first_frame` on. Safe from several threads.
  virtual void write(std::size_t replica, std::size_t first_frame, const Segment& piece) = 0;

  virtual void commit() = 0;
};

/// Whether the name asks for .npy, and not for a COLVAR. Refuses one that promises another format.
bool names_an_array(const std::filesystem::path& path);

/// For a name that ends in .npy, float32 (replicas, frames, 2m), positions then velocities; for any other, a PLUMED
/// COLVAR with one replica after another. Refuses at once a size beyond the limit or the disk.
std::unique_ptr<TrajectoryWriter> open_trajectory_writer(const std::filesystem::path& path, const OutputShape& shape);

/// Each segment as a replica, in the format that the name asks for. The segments must be equally long.
void write_trajectories(const Trajectories& trajectories, const std::filesystem::path& path);

}  // namespace sdgle
