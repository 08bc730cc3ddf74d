#pragma once

#include <cstddef>
#include <string>
#include <vector>

#include "analysis/report/report.hpp"
#include "fit/slow/metastable.hpp"
#include "simulation/measure/kinetics.hpp"

namespace sdgle {

/// How a feature differs between a state and all the others.
struct Distinction {
  std::size_t feature = 0;
  double inside = 0;  ///< Its mean in the state,
  double outside = 0;
  double separation = 0;  ///< and how many standard deviations that is from the others'.
};

struct TypicalFrame {
  std::string file;
  std::size_t frame = 0;  ///< From 0, in that file.
  std::size_t index = 0;  ///< Among the labels.
};

struct StatePortrait {
  Estimate lifetime;
  std::vector<Distinction> distinctions;  ///< The clearest first.
  std::vector<TypicalFrame> frames;       ///< The most typical first, each from another visit.
};

/// What `sdgle states` tells.
struct FoundStates {
  Summary data;
  Metastability found;
  std::vector<State> states;  ///< Their names.
  Kinetics kinetics;          ///< Counted between the cores.
  std::vector<StatePortrait> portraits;
  std::vector<std::string> warnings;
};

FoundStates find_states(const Features& features, const StateSearch& search);

Table states_table(const FoundStates& states);
std::string states_heading(const FoundStates& states);
std::string to_text(const FoundStates& states);
Json to_json(const FoundStates& states);
Report states_report(const FoundStates& states);

}  // namespace sdgle
