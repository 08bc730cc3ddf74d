#pragma once

#include <memory>
#include <string>
#include <vector>

#include "core/driving.hpp"
#include "core/trajectories.hpp"

namespace sdgle {

/// How a metadynamics laid its hills. Energies are in the unit of the printed bias.
struct HillRule {
  std::vector<std::size_t> cvs;  ///< Empty if none was found.
  std::vector<double> widths;    ///< One for each CV of the runs.
  std::size_t pace = 1;          ///< In frames.
  double height = 0;
  double tempering = 0;  ///< 1 / ((γ − 1) kT)
  double kT = 1;

  [[nodiscard]] std::string text(const Trajectories& data) const;
};

/// The rule that best gives the printed energy of the runs that lack their hills, if those were laid at printed frames.
HillRule guess_hill_rule(const Trajectories& data, double kT);

/// The run's driving, with the hills that the rule lays along it.
std::shared_ptr<const Driving> with_hills_by(const HillRule& rule, const Trajectories& data, const Segment& run);

}  // namespace sdgle
