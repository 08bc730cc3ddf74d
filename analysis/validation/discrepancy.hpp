#pragma once

#include <array>
#include <string>
#include <vector>

#include "analysis/validation/measurements.hpp"

namespace sdgle {

enum class Grade {
  kWithinNoise,  ///< At most 2.5 times the noise, which is itself within the tolerance.
  kClose,        ///< Above the noise, but within the tolerance.
  kUndecided,    ///< The reference is too short to tell.
  kOff,          ///< Above both.
};

/// How far one thing measured on a model is from the same thing measured on MD (docs/report.md).
struct Discrepancy {
  std::string key;    ///< In metrics.json: "cond", "rate:A:B".
  std::string label;  ///< For people.
  double error = 0;
  double noise = 0;      ///< The error that a perfect model would typically show.
  double tolerance = 0;  ///< The error below which a model counts as close.

  [[nodiscard]] Grade grade() const;
};

/// `halves` are two like halves of the reference.
std::vector<Discrepancy> compare_with_md(const Measurements& model, const Measurements& reference,
                                         const std::array<Measurements, 2>& halves, const MeasurePlan& plan);

/// Whether both halves have enough time origins in a condition for it to count in the errors.
bool is_well_sampled(const std::array<Measurements, 2>& halves, std::size_t condition);

/// The transition times between two states, both ways.
std::vector<double> paths_between(const Measurements& measurements, std::size_t a, std::size_t b);

}  // namespace sdgle
