#pragma once

#include <vector>

#include "analysis/validate.hpp"

namespace sdgle {

/// MD or a model, as the figures show it.
struct Source {
  std::string name;
  const Measurements* measured = nullptr;
  std::size_t colour = 0;
};

/// MD, then each model.
std::vector<Source> sources_of(const Validation& validation);

/// "t (ps)", or "t" when the unit is unknown.
std::string time_label(const Validation& validation, std::string_view quantity = "t");

/// The CV's name and unit.
std::string variable_label(const Validation& validation, std::size_t cv);

/// "q = 8.5 ± 0.3", or for several CVs "(-1.3, 2.7)".
std::string condition_label(const Validation& validation, std::size_t condition);

Section free_energy_section(const Validation& validation);
Section bands_section(std::span<const Candidate> models);
Section mass_section(const Validation& validation);
Section memory_section(const Validation& validation);
Section velocity_section(const Validation& validation);
Section position_section(const Validation& validation);
Section chain_section(const Validation& validation);
Section kinetics_section(const Validation& validation);

}  // namespace sdgle
