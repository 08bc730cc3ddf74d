#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace sdgle::files {

/// Finds the thermo output of the runs in a LAMMPS log, in any style.
class LammpsLog {
 public:
  /// One run as columns of text. Blank lines stand for all else, so that lines keep their numbers.
  struct Thermo {
    std::string text;
    double step_time = 0;  ///< 0 where the log does not say.
    std::string time_unit;
  };

  /// From the start of a file.
  static bool begins(std::string_view text);

  /// Takes the next whole lines. A run is held back until what follows shows that it was no minimisation.
  std::vector<Thermo> runs_in(std::string_view lines);

  /// The run that is still held back. Its text may be empty.
  Thermo last_run();

  /// The output in the next whole lines, at once, and so without a look at what follows a run.
  std::string table_in(std::string_view lines);

 private:
  using Words = std::vector<std::string_view>;

  void take_line(std::string_view line, std::vector<Thermo>& finished);
  void take_command(const Words& words);
  void take_record_line(bool begins_record, const Words& words);
  void end_record();
  void take_header(const Words& names);
  void take_row(const Words& cells);
  void write(const std::string& line);

  Thermo held_;
  std::size_t lines_ = 0;    // how many were taken,
  std::size_t written_ = 0;  // how many were handed out or are held,
  std::size_t handed_ = 0;   // and how many were handed out
  bool minimising_ = false;
  bool header_follows_ = false;
  bool in_run_ = false;
  bool held_is_last_ = false;  // no echoed minimisation came after it
  bool step_varies_ = false;
  std::size_t columns_ = 0;  // 0 until the run's header
  double step_time_ = 0;
  std::string time_unit_;
  std::string header_;
  std::string last_step_;
  std::vector<std::string> record_;  // of the style multi: a name, its value, the next name, …
};

}  // namespace sdgle::files
