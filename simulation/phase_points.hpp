#pragma once

#include <functional>
#include <span>
#include <vector>

namespace sdgle {

/// The whole state of some replicas, one after another, in the units of Dynamics.
struct PhasePoints {
  std::vector<double> positions;  ///< q, m numbers each.
  std::vector<double> momenta;    ///< p = M v, m each.
  std::vector<double> memory;     ///< χ, d each. At equilibrium every entry has the variance kT.
};

/// A force from outside, in energy per CV unit: m numbers for each of a batch of points, at a time counted from the
/// start of the run. It is called from several threads at once.
using Force = std::function<void(std::span<const double> points, double time, std::span<double> forces)>;

}  // namespace sdgle
