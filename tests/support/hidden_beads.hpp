#pragma once

#include <cmath>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <vector>

#include "core/random.hpp"
#include "core/trajectories.hpp"

namespace sdgle::testing {

/// A particle of mass 1 at kT = 1, stepped by a scheme that shares nothing with the product: BAOAB, with each
/// exponential k exp(−t/τ) of the kernel as a spring to an overdamped bead.
struct HiddenBeads {
  struct Spring {
    double stiffness;
    double time;
  };

  std::function<double(double)> force;
  std::function<double(double)> friction = [](double) { return 2.0; };  ///< The instantaneous part.
  std::vector<Spring> springs;
  double step = 0.02;

  /// Runs that start at ±1 in turn, after a tenth of their length. They hold positions alone unless asked otherwise.
  [[nodiscard]] Trajectories run(std::size_t runs, std::size_t frames, int steps_a_frame, std::uint64_t seed,
                                 bool velocities = false) const {
    Trajectories data{{{.name = "x"}}, step * steps_a_frame, std::vector(runs, Segment(1, frames))};
    for (std::size_t index = 0; index < runs; ++index) {
      Random random(seed, index);
      std::vector<float> normals(4096);
      std::size_t used = normals.size();
      const auto normal = [&] {
        if (used == normals.size()) random.fill_normal(normals);
        used %= normals.size();
        return static_cast<double>(normals[used++]);
      };
      double q = index % 2 == 0 ? -1 : 1;
      double v = normal();
      double pull = 0;
      std::vector<double> beads;
      beads.reserve(springs.size());
      for (const Spring& spring : springs) beads.push_back(q + normal() / std::sqrt(spring.stiffness));
      for (auto frame = -static_cast<std::ptrdiff_t>(frames / 10); frame < static_cast<std::ptrdiff_t>(frames);
           ++frame) {
        for (int count = 0; count < steps_a_frame; ++count) {
          v += step / 2 * pull;
          q += step / 2 * v;
          const double kept = std::exp(-friction(q) * step);
          v = kept * v + std::sqrt(1 - kept * kept) * normal();
          for (std::size_t k = 0; k < beads.size(); ++k) {
            const double left = std::exp(-step / springs[k].time);
            beads[k] = q + left * (beads[k] - q) + std::sqrt((1 - left * left) / springs[k].stiffness) * normal();
          }
          q += step / 2 * v;
          pull = force(q);
          for (std::size_t k = 0; k < beads.size(); ++k) pull += springs[k].stiffness * (beads[k] - q);
          v += step / 2 * pull;
        }
        if (frame < 0) continue;
        data.segments[index].positions[frame] = static_cast<float>(q);
        data.segments[index].velocities[frame] = velocities ? static_cast<float>(v) : 0;
      }
    }
    data.measure_ranges();
    return data;
  }
};

inline std::function<double(double)> double_well_force(double barrier) {
  return [=](double q) { return -4 * barrier * q * (q * q - 1); };
}

}  // namespace sdgle::testing
