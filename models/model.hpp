#pragma once

#include <cstddef>
#include <filesystem>
#include <string>
#include <tuple>
#include <vector>

#include "core/dynamics.hpp"
#include "models/fit_summary.hpp"
#include "models/learned_cvs.hpp"
#include "models/observation.hpp"
#include "models/parts.hpp"

namespace sdgle {

/// Where the data was: one cell of the partition of the CVs' space that the fit used.
struct SupportCell {
  std::vector<double> centre;
  std::vector<double> reach;  ///< For each CV, how far from the centre the cell's data went.
  double time = 0;            ///< The MD time spent in the cell.

  template <typename Archive>
  void serialize(Archive& archive) {
    archive(centre, reach, time);
  }
};

/// A fitted generalized Langevin equation, with all that is needed to use it.
struct Model {
  Space space;
  double kT = 1;
  std::string energy_unit;  ///< Empty in reduced units.
  std::string time_unit;    ///< Empty when unknown.
  double time_step = 0;
  double lag_range = 0;  ///< The longest lag of the correlations that were fitted.
  std::vector<SupportCell> support;
  std::vector<std::string> warnings;  ///< What was doubtful about the data or the fit.
  Network free_energy;                ///< U/kT; see models/free_energy.hpp.
  MassModel mass;
  MemoryModel memory;         ///< The first entries of χ, from velocities; none in a fit to positions.
  Exponentials exponentials;  ///< The rest, from positions.
  /// The frames could not show the mass: it is only small enough for the model to move as they do.
  bool nominal_mass = false;
  FitSummary summary;
  FreeEnergySource source = FreeEnergySource::kPlain;
  Uncertainty uncertainty;
  /// The region at which the data's runs were stopped, as CV=LOW..HIGH; empty for none. The way back from it is
  /// unknown.
  std::string stop_at;
  /// For stopped runs under hills, the rate of arrival by infrequent metadynamics or OPES flooding; else 0.
  double accelerated_rate = 0;
  Observation observation;          ///< The model is of the CV itself, and not of its record.
  std::vector<std::string> states;  ///< Its metastable states, each written as for --state.
  CvMap cv_map;
  std::vector<std::array<bool, 2>> walls;  ///< As in Dynamics.

  [[nodiscard]] bool state_dependent() const {
    return !memory.network.widths.empty() || !exponentials.network.widths.empty();
  }
  [[nodiscard]] std::size_t features() const { return (memory.size + exponentials.size()) / space.size(); }

  /// The shortest time between frames at which the model stands for its data.
  [[nodiscard]] double resolution() const { return nominal_mass ? summary.frame_interval : time_step; }

  /// The networks as function objects, which own a copy of the weights.
  [[nodiscard]] Dynamics dynamics() const;

  /// What version 1 of the file holds.
  auto first_fields() {
    return std::tie(space, kT, energy_unit, time_unit, time_step, lag_range, support, warnings, free_energy, mass,
                    memory);
  }

  template <typename Archive>
  void serialize(Archive& archive) {
    std::apply(archive, first_fields());
    archive(exponentials, nominal_mass, summary, source, uncertainty, stop_at, accelerated_rate, observation, states,
            cv_map, walls);
  }
};

void save_model(const Model& model, const std::filesystem::path& path);
Model load_model(const std::filesystem::path& path);
bool is_model(const std::filesystem::path& path);

}  // namespace sdgle
