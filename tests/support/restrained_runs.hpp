#pragma once

#include <cmath>
#include <functional>
#include <vector>

#include "core/random.hpp"

namespace sdgle::testing {

/// Positions every 0.05 of a unit mass at kT = 1, under a force and the kernel 20 exp(−5 t), which is a friction of 4.
/// The scheme shares nothing with the product's.
inline std::vector<float> run_under(const std::function<double(double)>& force, double start, std::size_t frames,
                                    Random& random, std::size_t warm_up = 0) {
  constexpr double kStep = 0.0125;
  constexpr double kSpring = 20;
  const double kept = std::exp(-5 * kStep);
  double q = start;
  double v = random.normal();
  double bead = q + random.normal() / std::sqrt(kSpring);
  std::vector<float> positions;
  for (std::size_t step = 0; positions.size() < frames; ++step) {
    if (step % 4 == 0 && step >= 4 * warm_up) positions.push_back(static_cast<float>(q));
    q += kStep / 2 * v;
    bead = q + kept * (bead - q) + std::sqrt((1 - kept * kept) / kSpring) * random.normal();
    v += kStep * (force(q) + kSpring * (bead - q));
    q += kStep / 2 * v;
  }
  return positions;
}

inline double double_well_force(double barrier, double q) { return -4 * barrier * q * (q * q - 1); }

/// Grote and Hynes's rate for that kernel, in U = barrier (q² − 1)².
inline double double_well_rate(double barrier) {
  double growth = 1;
  for (int k = 0; k < 200; ++k) growth = (growth + 4 * barrier / (growth + 20 / (5 + growth))) / 2;
  double well = 0;
  for (int k = 0; k < 2000; ++k) well += 1e-3 * std::exp(-barrier * std::pow(std::pow(1e-3 * (k + 0.5), 2) - 1, 2));
  return growth / std::sqrt(4 * barrier) * std::exp(-barrier) / well / std::sqrt(2 * 3.14159265358979);
}

}  // namespace sdgle::testing
