#include "files/summary.hpp"

#include <algorithm>

#include <fmt/format.h>

#include "core/progress.hpp"
#include "files/table.hpp"

namespace sdgle {
namespace {

constexpr std::size_t kMostSummaryLines = 24;

std::string followed_by_unit(const std::string& text, const std::string& unit) {
  return unit.empty() ? text : fmt::format("{} {}", text, unit);
}

std::string range_line(const Variable& variable) {
  const std::string range =
      followed_by_unit(fmt::format("from {:.6g} to {:.6g}", variable.lower, variable.upper), variable.unit);
  return fmt::format("{}: {}, {}\n", variable.name, variable.periodic() ? "periodic" : "not periodic", range);
}

}  // namespace

std::string describe(const Summary& summary) {
  std::string text;
  const auto add_lines = [&](const auto& entries, const auto& line_of) {
    for (std::size_t i = 0; i < std::min(entries.size(), kMostSummaryLines); ++i) text += line_of(entries[i]);
    if (entries.size() > kMostSummaryLines) text += fmt::format("  and {} more\n", entries.size() - kMostSummaryLines);
  };
  add_lines(summary.files, [](const FileSummary& file) {
    return fmt::format("{}: {}, {}\n", file.name, file.format, files::counted(file.frames, "frame"));
  });
  add_lines(summary.columns, [](const ColumnSummary& column) {
    return fmt::format("  column {:<3} {:<20} {}\n", column.index, column.name, column.use);
  });
  add_lines(summary.space, range_line);
  text += fmt::format(
      "{} in {}, {}\n", files::counted(summary.frames, "frame"), files::counted(summary.segments, "segment"),
      summary.dt > 0 ? followed_by_unit(fmt::format("dt = {:.8g}", summary.dt), summary.time_unit) : "dt unknown");
  add_lines(summary.notes, [](const std::string& remark) { return fmt::format("note: {}\n", remark); });
  if (!summary.positions_alone.empty()) {
    return text + fmt::format("statistics: positions alone, with a nominal mass, as {}\n", summary.positions_alone);
  }
  return text + fmt::format("velocities: from {}\nstatistics: velocities, which the frames resolve\n",
                            summary.velocities.empty() ? "fourth-order central differences"
                                                       : files::listed(summary.velocities));
}

void warn_of_doubts(const Summary& summary) {
  for (const std::string& doubt : summary.doubts) warn(doubt);
}

}  // namespace sdgle
