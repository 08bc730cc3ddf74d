#include "files/formats/lammps_log.hpp"

#include <utility>
#include <vector>

#include "core/text.hpp"
#include "files/formats/cells.hpp"

namespace sdgle::files {

std::string LammpsLog::table_in(std::string_view lines) {
  std::string table;
  std::vector<std::string_view> words;
  for (; !lines.empty(); table += '\n') {
    const std::string_view line = trimmed(take_until(lines, '\n'));
    split_cells(line, {}, words);
    if (words.empty() || words[0].starts_with("WARNING")) continue;
    if (std::exchange(header_follows_, false)) {
      columns_ = words.size();
      if (std::exchange(header_, line) != line) last_step_.clear();
      table.append("# ").append(line);
    } else if (line.starts_with("Loop time of")) {
      columns_ = 0;
    } else if (columns_ == 0) {
      if (words[0] == "run" || words[0] == "minimize") minimising_ = words[0] == "minimize";
      header_follows_ =
          !minimising_ && (line.starts_with("Per MPI rank memory") || line.starts_with("Memory usage per"));
    } else if (words.size() == columns_ && parse_cell(words[0], '.')) {
      // A run prints the last step of the one before it again.
      const bool has_step = header_.starts_with("Step") || header_.starts_with("Time");
      if (std::exchange(last_step_, words[0]) != words[0] || !has_step) table += line;
    }
  }
  return table;
}

}  // namespace sdgle::files
