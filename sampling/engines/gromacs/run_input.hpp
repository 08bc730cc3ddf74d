#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "files/mdp.hpp"
#include "sampling/engines/atomic_variable.hpp"

namespace sdgle {

/// Turns the user's .mdp into that of one run. The CVs become its last pull coordinates.
class GromacsInput {
 public:
  /// Refuses settings that are not equilibrium dynamics at one temperature. A `temperature` of 0 means ref-t.
  GromacsInput(Mdp mdp, std::vector<AtomicVariable> variables, double temperature);

  [[nodiscard]] const SystemInfo& system() const { return system_; }
  void set_atom_count(std::size_t count);

  /// No steps: draws velocities, applies the constraints and writes the frame.
  [[nodiscard]] std::string start_mdp(std::uint64_t seed) const;

  /// Writes a .trr frame at the first step and at the last.
  [[nodiscard]] std::string run_mdp(const Run& run) const;

  /// The groups that these settings name, to go at the end of an index file.
  [[nodiscard]] std::string index_groups(std::size_t atom_count) const;

  /// The CVs, m a row and in sdgle's units, from the text of mdrun's -px file. They end at the first line that is
  /// not complete.
  [[nodiscard]] std::vector<double> read_rows(const std::string& pull_output) const;

 private:
  void keep_or_drop_user_pulling();
  void add_pull_coordinates();
  void restrain(Mdp& mdp, const Run& run) const;

  Mdp mdp_;
  std::vector<AtomicVariable> variables_;
  std::size_t user_coordinates_ = 0;
  double temperature_;
  SystemInfo system_;
};

}  // namespace sdgle
