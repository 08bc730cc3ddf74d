#include "core/text.hpp"

#include <algorithm>
#include <optional>

#include "core/progress.hpp"
#include "files/formats/formats.hpp"
#include "files/formats/lammps_log.hpp"
#include "files/formats/text_parser.hpp"

namespace sdgle::files {
namespace {

void blank_no_break_spaces(std::string& text) {
  constexpr std::string_view kSpace = "\u00A0";
  for (std::size_t at = text.find(kSpace); at != std::string::npos; at = text.find(kSpace, at)) {
    text.replace(at, kSpace.size(), kSpace.size(), ' ');
  }
}

}  // namespace

FileTables read_text_tables(ByteSource& source, const ReadOptions& options, Findings& findings) {
  constexpr std::size_t kChunkBytes = 1 << 21;
  TextDecoder decoder;
  TextParser parser(source.name(), options, findings);
  Progress progress("reading " + source.name(), source.stored_size());
  std::uint64_t position = 0;
  std::string text;
  std::optional<LammpsLog> log;
  const auto feed_run = [&](const LammpsLog::Thermo& run) {
    parser.set_step_time(run.step_time, run.time_unit);
    parser.feed(run.text);
  };
  for (std::size_t chunk = 0;; ++chunk) {
    const std::string_view bytes = source.read(kChunkBytes);
    if (bytes.empty()) {
      if (log) feed_run(log->last_run());
      FileTables tables = parser.finish(log ? "" : text);
      for (Table& table : tables) table.format = log ? "LAMMPS log" : table.format;
      return tables;
    }
    decoder.decode(bytes, text);
    if (chunk == 0 && LammpsLog::begins(text)) log.emplace();
    blank_no_break_spaces(text);
    const std::size_t whole_lines = text.rfind('\n') + 1;
    const std::string_view lines = std::string_view(text).substr(0, whole_lines);
    if (log) {
      std::ranges::for_each(log->runs_in(lines), feed_run);
    } else {
      parser.feed(lines);
    }
    text.erase(0, whole_lines);
    parser.require_short(text);
    if (source.stored_size() == 0) continue;
    progress.advance(source.stored_position() - position);
    position = source.stored_position();
    if (chunk == 3) parser.expect_more(static_cast<double>(position) / static_cast<double>(source.stored_size()));
  }
}

}  // namespace sdgle::files
