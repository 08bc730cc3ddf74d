#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include "analysis/report/report.hpp"
#include "simulation/measure/kinetics.hpp"

namespace sdgle {

struct FluxRoute {
  std::vector<std::size_t> states;  ///< From the first to the last.
  double share = 0;                 ///< Of the net flux between those two.
};

/// By transition-path theory on the states' rates (Metzner et al., Multiscale Model. Simul. 7, 1192), the widest first.
/// None if no transitions join the two.
std::vector<FluxRoute> flux_routes(const Kinetics& kinetics, std::size_t from, std::size_t to);

/// The states as a network, and the main routes through it, which `routes` gets too.
Section network_section(const Kinetics& kinetics, std::span<const State> states, const std::string& time_unit,
                        Json& routes);

/// "--state A:q=-1..0 --state …", ready for a shell.
std::string as_state_options(std::span<const std::string> texts);

}  // namespace sdgle
