#include "files/formats/lammps_log.hpp"

#include <algorithm>
#include <array>
#include <utility>

#include <fmt/ranges.h>

#include "core/text.hpp"
#include "files/formats/cells.hpp"

namespace sdgle::files {
namespace {

// What LAMMPS prints just above a run's output, unless `pre no` leaves it out.
constexpr std::array<std::string_view, 2> kMemoryLines = {"Per MPI rank memory", "Memory usage per processor"};

constexpr std::array<std::pair<std::string_view, std::string_view>, 7> kLammpsTimeUnits{
    {{"real", "fs"}, {"metal", "ps"}, {"si", "s"}, {"cgs", "s"}, {"electron", "fs"}, {"micro", "µs"}, {"nano", "ns"}}};

// "keywords: ['Step', 'v_x', ]" and "- [0, 1.5, ]" give what is in the list; other lines are left as they are.
std::string without_yaml(std::string_view line) {
  if (!line.starts_with("keywords: [") && !line.starts_with("- [")) return std::string(line);
  std::string list(line.substr(0, line.rfind(']')).substr(line.find('[') + 1));
  std::ranges::replace_if(
      list, [](char c) { return c == ',' || c == '\''; }, ' ');
  return list;
}

}  // namespace

bool LammpsLog::begins(std::string_view text) {
  // A log that the command `log FILE` began has no first line of its own.
  const std::string_view start = text.substr(0, 1 << 18);
  return text.starts_with("LAMMPS (") || std::ranges::any_of(kMemoryLines, [&](std::string_view line) {
           return start.starts_with(line) || start.find(fmt::format("\n{}", line)) != std::string_view::npos;
         });
}

std::vector<LammpsLog::Thermo> LammpsLog::runs_in(std::string_view lines) {
  std::vector<Thermo> finished;
  while (!lines.empty()) take_line(trimmed(take_until(lines, '\n')), finished);
  return finished;
}

LammpsLog::Thermo LammpsLog::last_run() {
  handed_ = written_;
  return {std::exchange(held_.text, ""), held_.step_time, held_.time_unit};
}

void LammpsLog::take_line(std::string_view line, std::vector<Thermo>& finished) {
  ++lines_;
  const std::string plain = without_yaml(line);
  Words words;
  split_cells(plain, {}, words);
  if (words.empty() || words[0].starts_with("WARNING") || line == "---") return;
  const auto is_number = [](std::string_view word) { return parse_cell(word, '.').has_value(); };
  const bool begins_record = words.size() > 2 && line.starts_with("-----") && words[1] == "Step";
  const auto names_columns = [&] {
    const bool is_likely =
        line.starts_with("keywords: [") || words[0] == "Step" || fmt::format("{}", fmt::join(words, " ")) == header_;
    return header_follows_ || (is_likely && std::ranges::none_of(words, is_number));
  };
  if (!in_run_ && !minimising_ && (begins_record || names_columns())) {
    header_follows_ = false;
    finished.push_back(last_run());
    if (held_.step_time != step_time_) last_step_.clear();
    held_ = {"", step_varies_ ? 0 : step_time_, time_unit_};
    in_run_ = true;
    columns_ = 0;
    if (!begins_record) return take_header(words);
  }
  if (line.starts_with("Loop time of")) {
    end_record();
    in_run_ = false;
    minimising_ = false;
  } else if (line.starts_with("Minimization stats")) {
    // Where the commands are not echoed, nothing else tells a minimisation from a run.
    if (held_is_last_) {
      held_.text.clear();
      written_ = handed_;
    }
    last_step_.clear();
  } else if (!in_run_) {
    take_command(words);
    header_follows_ =
        std::ranges::any_of(kMemoryLines, [&](std::string_view start) { return line.starts_with(start); });
  } else if (begins_record || !record_.empty()) {
    take_record_line(begins_record, words);
  } else if (is_number(words[0])) {
    take_row(words);
  }
}

void LammpsLog::take_command(const Words& words) {
  if (words[0] == "run" || words[0] == "minimize") minimising_ = words[0] == "minimize";
  if (minimising_) held_is_last_ = false;
  if (words.size() < 2) return;
  if (words[0] == "timestep") step_time_ = std::max(0.0, parse_cell(words[1], '.').value_or(0));
  if (words[0] == "fix" && std::ranges::count(words, "dt/reset") > 0) step_varies_ = true;
  if (words[0] != "units") return;
  // That command also sets the time step to a default.
  step_time_ = 0;
  time_unit_.clear();
  for (const auto& [style, unit] : kLammpsTimeUnits) {
    if (style == words[1]) time_unit_ = unit;
  }
}

// ------------ Step 100 ----- CPU = 0.5 (sec) -------------
// TotEng = -2.27 v_x = 1.5
void LammpsLog::take_record_line(bool begins_record, const Words& words) {
  if (begins_record) {
    end_record();
    record_ = {"Step", std::string(words[2])};
    return;
  }
  for (std::size_t at = 0; at + 2 < words.size() && words[at + 1] == "="; at += 3) {
    if (words[at] != "Step") record_.insert(record_.end(), {std::string(words[at]), std::string(words[at + 2])});
  }
}

void LammpsLog::end_record() {
  Words names;
  Words cells;
  for (std::size_t at = 0; at < record_.size(); ++at) (at % 2 == 0 ? names : cells).emplace_back(record_[at]);
  if (!names.empty() && columns_ == 0) take_header(names);
  if (!names.empty()) take_row(cells);
  record_.clear();
}

void LammpsLog::take_header(const Words& names) {
  columns_ = names.size();
  held_is_last_ = true;
  const std::string header = fmt::format("{}", fmt::join(names, " "));
  if (std::exchange(header_, header) != header) last_step_.clear();
  write("# " + header);
}

void LammpsLog::take_row(const Words& cells) {
  if (cells.size() != columns_) return;
  // A run prints the last step of the one before it again.
  const bool has_step = header_.starts_with("Step") || header_.starts_with("Time");
  if (std::exchange(last_step_, cells[0]) != cells[0] || !has_step) write(fmt::format("{}", fmt::join(cells, " ")));
}

void LammpsLog::write(const std::string& line) {
  for (; written_ + 1 < lines_; ++written_) held_.text += '\n';
  held_.text.append(line).push_back('\n');
  ++written_;
}

}  // namespace sdgle::files
