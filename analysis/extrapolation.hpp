#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "core/trajectories.hpp"
#include "models/model.hpp"
#include "simulation/phase_points.hpp"

namespace sdgle {

/// Notes how much of a forced run lies where the model had no data. The model must outlive it.
class ExtrapolationWatch {
 public:
  explicit ExtrapolationWatch(const Model& model) : model_(model) {}

  /// Safe from any thread.
  void add(const Segment& piece);

  /// Empty if that share is negligible.
  [[nodiscard]] std::string warning() const;

 private:
  const Model& model_;
  std::atomic<std::size_t> frames_ = 0;
  std::atomic<std::size_t> outside_ = 0;
};

/// The same warning, from a short run under a constant force and any other.
std::string extrapolation_under(const Model& model, const std::vector<double>& force, const Force& drive,
                                std::uint64_t seed);

}  // namespace sdgle
