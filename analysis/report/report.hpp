#pragma once

#include <filesystem>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "analysis/report/figure.hpp"
#include "analysis/report/json.hpp"
#include "analysis/report/table.hpp"

namespace sdgle {

/// Plain text, never markup. With a tone or a heading it stands in a box.
struct Paragraph {
  std::string text;
  Tone tone = Tone::kPlain;
  std::string heading;
};

struct Section {
  std::string title;
  std::vector<std::variant<Paragraph, Table, Figure>> blocks;
};

struct Report {
  std::string title;
  std::string subtitle;
  std::vector<Section> sections;
  Json metrics;

  /// The figure of that name, say for save_svg(). Throws if there is none.
  [[nodiscard]] const Figure& figure(std::string_view name) const;
};

/// One page that needs no other file. A figure that cannot be drawn gives a warning, and a note in its place.
std::string to_html(const Report& report);

/// Writes report.html, metrics.json, and NAME.csv for each named figure and table, into a folder whose lock the
/// caller holds. No file is replaced before all have been written, and none that is one of `inputs`.
void write_report(const Report& report, const std::filesystem::path& folder,
                  std::span<const std::filesystem::path> inputs = {});

}  // namespace sdgle
