#pragma once

#include <cstddef>
#include <functional>
#include <set>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "files/formats/grace.hpp"
#include "files/formats/header.hpp"
#include "files/read.hpp"
#include "files/table.hpp"

namespace sdgle::files {

/// Turns the lines of a text file into tables. Plain rows are parsed on all threads, and all else line by line.
class TextParser {
 public:
  TextParser(std::string file, const ReadOptions& options, Findings& findings);

  /// Takes the next lines; `text` ends with a newline.
  void feed(std::string_view text);

  /// The time of a step under the next headers, or 0. Another one begins another table.
  void set_step_time(double time, std::string unit);

  /// Makes room for the rest of the file, of which `share` has been read.
  void expect_more(double share);

  /// Refuses the next line if it is too long.
  void require_short(std::string_view line) const;

  /// `tail` is what follows the last newline.
  FileTables finish(std::string_view tail);

 private:
  [[nodiscard]] bool amid_rows() const { return !tables_.empty() && header_.empty() && short_row_.empty(); }
  [[nodiscard]] std::string place() const;
  [[nodiscard]] bool looks_finished(std::string_view tail);

  void take_in_turn(std::string_view text, const char* end_of_feed);
  void take_line(std::string_view line, std::string_view following);
  void take_header_line(std::string_view line);
  void take_row(std::string_view line);
  void take_plain_rows(std::span<const double> numbers, std::size_t rows);
  void begin_rows(std::span<const std::string_view> rows);
  void open_table(TextLayout layout);
  void drop_short_row();

  std::string file_;
  const ReadOptions& options_;
  Findings& findings_;
  FileTables tables_;
  Dialect dialect_;
  std::vector<char> kept_;
  std::size_t line_ = 0;                             // how many were taken
  std::vector<std::string> header_;                  // the lines since the last row
  std::set<std::string, std::less<>> first_header_;  // to know it again after a restart
  std::string short_row_;                            // its description, until the next line shows what it means
  std::string last_lines_;
  std::vector<GraceSet> sets_;  // of the first table, if that is Grace's x and y
  double step_time_ = 0;
  std::string step_unit_;
  std::vector<std::string_view> cells_;
  std::vector<std::vector<double>> piece_numbers_;
};

}  // namespace sdgle::files
