#pragma once

#include <filesystem>
#include <numbers>
#include <string>

#include <gmock/gmock.h>
#include <gtest/gtest.h>
#include <unistd.h>

#include "sampling/consensus/sampler.hpp"
#include "tests/sampling/landscape.hpp"
#include "tests/scratch.hpp"

namespace sdgle {

inline Variable test_angle(const std::string& name) {
  return {.name = name, .period = 2 * std::numbers::pi, .lower = -std::numbers::pi, .upper = std::numbers::pi};
}

inline double unit_well(std::span<const double> q, std::span<double> gradient) {
  gradient[0] = q[0];
  return q[0] * q[0] / 2;
}

inline LandscapeEngine unit_well_engine() { return {{{.name = "x"}}, unit_well, {0}, 0.02, 1}; }

/// Knows the true U from the start. Its weights keep a trace of every call, so a resumed run must restore them.
inline Learner all_knowing_learner(const Potential& potential, std::size_t m) {
  const auto retrain = [](const std::string& weights, const Space&, double, std::span<const ForceSample> samples,
                          std::size_t, std::uint64_t seed) {
    return std::to_string(std::hash<std::string>()(weights) + samples.size() + seed);
  };
  const auto field = [=](const std::string& weights) -> Field {
    const double scale = 1 + 1e-5 * static_cast<double>(std::stoull(weights) % 100);
    return [=](std::span<const double> points, std::span<double> values) {
      for (std::size_t i = 0; i < points.size() / m; ++i) {
        values[i * (1 + m)] = potential(points.subspan(i * m, m), values.subspan(i * (1 + m) + 1, m));
      }
      for (double& value : values) value *= scale;
    };
  };
  return {retrain, field};
}

inline Dataset all_rounds(Sampler& sampler) {
  Dataset data;
  while (data.history.size() < sampler.options().rounds) data.append(sampler.next_round());
  data.measure_ranges();
  return data;
}

struct SamplingScratch : testing::Scratch {
  std::filesystem::path path = folder();
};

}  // namespace sdgle
