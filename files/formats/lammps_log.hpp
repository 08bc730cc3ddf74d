#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace sdgle::files {

/// Finds the thermo output of the runs in a LAMMPS log.
class LammpsLog {
 public:
  static bool begins(std::string_view text) { return text.starts_with("LAMMPS ("); }

  /// The next whole lines, with all but that output blank, so that they keep their numbers.
  std::string table_in(std::string_view lines);

 private:
  bool minimising_ = false;
  bool header_follows_ = false;
  std::size_t columns_ = 0;  // 0 outside a run
  std::string header_;
  std::string last_step_;
};

}  // namespace sdgle::files
