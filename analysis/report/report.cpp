#include "analysis/report/report.hpp"

#include <algorithm>
#include <list>

#include "core/atomic_file.hpp"
#include "core/error.hpp"
#include "core/output_guards.hpp"

namespace sdgle {

const Figure& Report::figure(std::string_view name) const {
  for (const Section& section : sections) {
    for (const auto& block : section.blocks) {
      const auto* found = std::get_if<Figure>(&block);
      if (found != nullptr && found->name == name) return *found;
    }
  }
  fail("the report has no figure named '{}'", name);
}

void write_report(const Report& report, const std::filesystem::path& folder,
                  std::span<const std::filesystem::path> inputs) {
  std::error_code problem;
  std::filesystem::create_directories(folder, problem);
  if (problem) fail("cannot create the folder {}: {}", folder.string(), problem.message());

  std::list<AtomicFile> files;
  const auto stage = [&](const std::string& name, const std::string& content) {
    require_not_an_input(folder / name, inputs);
    files.emplace_back(folder / name).append(content);
  };
  std::vector<std::string> csv_names;
  const auto add_csv = [&](const auto* block) {
    if (block == nullptr || block->name.empty()) return;
    const std::string name = block->name + ".csv";
    const bool plain =
        std::ranges::all_of(block->name, [](unsigned char c) { return std::isalnum(c) != 0 || c == '_'; });
    if (!plain || std::ranges::count(csv_names, name) > 0) {
      fail("'{}' cannot name a figure or table: use letters, digits and underscores, and each name once", block->name);
    }
    csv_names.push_back(name);
    stage(name, to_csv(*block));
  };
  for (const Section& section : report.sections) {
    for (const auto& block : section.blocks) {
      add_csv(std::get_if<Table>(&block));
      add_csv(std::get_if<Figure>(&block));
    }
  }
  Json metrics = report.metrics;
  metrics["files"] = csv_names;
  stage("metrics.json", metrics.text());
  stage("report.html", to_html(report));
  for (AtomicFile& file : files) file.commit();
}

}  // namespace sdgle
