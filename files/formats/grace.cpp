#include "files/formats/grace.hpp"

#include <algorithm>
#include <charconv>
#include <map>
#include <utility>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/text.hpp"
#include "core/units.hpp"
#include "files/formats/cells.hpp"
#include "files/names.hpp"

namespace sdgle::files {
namespace {

struct GraceLabels {
  std::string title;
  std::string x;
  std::string y;
  std::string graph;
  std::map<std::size_t, std::string> legends;
};

// @ xaxis label "Time (ps)"
// @ s0 legend "name"            or, for the older xmgr,            @ legend string 0 "name"
// @ with g1                     or                                 @target G1.S0
GraceLabels grace_labels(std::span<const std::string> header) {
  GraceLabels labels;
  std::vector<std::string_view> words;
  for (const std::string& line : header) {
    if (!line.starts_with('@')) continue;
    split_cells(std::string_view(line).substr(1), {}, words);
    if (words.size() < 2) continue;
    const std::string first = lower_case(words[0]);
    const std::string second = lower_case(words[1]);
    if (words.size() == 2 && first == "title") labels.title = as_utf8(words[1]);
    if ((first == "with" || first == "target") && second.starts_with('g'))
      labels.graph = second.substr(0, second.find('.'));
    if (words.size() < 3 || !line.ends_with('"')) continue;
    if (first == "xaxis" && second == "label") labels.x = words[2];
    if (first == "yaxis" && second == "label") labels.y = as_utf8(words[2]);
    std::string number;
    if (second == "legend" && first.starts_with('s')) number = first.substr(1);
    if (first == "legend" && second == "string") number = words[2];
    std::size_t set = 0;
    if (std::from_chars(number.data(), number.data() + number.size(), set).ec == std::errc())
      labels.legends[set] = words.back();
  }
  return labels;
}

// That of the y axis, or else one in the title. "(nm, deg)" does not say which column has which.
std::string unit_of_values(const GraceLabels& labels) {
  const std::string of_axis = split_unit(labels.y).unit;
  if (of_axis.empty()) {
    const std::string of_title = split_unit(labels.title).unit;
    const Dimension dimension = dimension_of(of_title);
    return dimension == Dimension::kUnknown || dimension == Dimension::kTime ? "" : of_title;
  }
  const std::string first = of_axis.substr(0, of_axis.find(','));
  return first == of_axis || dimension_of(first) == Dimension::kForce ? first : "";
}

// The sets of one quantity.
struct GraceQuantity {
  std::string key;
  Column column = Column();
  std::vector<double> x;
  std::vector<std::size_t> breaks;
};

std::vector<GraceQuantity> grace_quantities(const Table& table, std::span<const GraceSet> sets, std::string& x_label) {
  std::vector<GraceQuantity> quantities;
  GraceLabels labels;
  for (std::size_t index = 0, in_graph = 0; index < sets.size(); ++index, ++in_graph) {
    GraceLabels own = grace_labels(sets[index].header);
    if (!own.x.empty()) x_label = own.x;
    // Labels hold until others are given.
    if (!own.y.empty() || !own.legends.empty() || (!own.graph.empty() && own.graph != labels.graph)) {
      if (own.title.empty()) own.title = labels.title;
      labels = std::move(own);
      in_graph = 0;
    }
    auto legend = labels.legends.upper_bound(in_graph);
    const std::string name = legend == labels.legends.begin() ? split_unit(labels.y).name : (--legend)->second;
    auto quantity = std::ranges::find(quantities, labels.graph + name, &GraceQuantity::key);
    if (quantity == quantities.end()) {
      if (quantities.size() == limits::kColumns)
        fail("{} has more than the limit of {} sets", table.file, limits::kColumns);
      quantity = quantities.insert(quantity, {labels.graph + name});
      quantity->column.kept = true;
      quantity->column.name = name;
      quantity->column.unit = unit_of_values(labels);
    } else {
      quantity->breaks.push_back(quantity->x.size());
    }
    const std::size_t end = index + 1 < sets.size() ? sets[index + 1].first_row : table.rows;
    for (std::size_t row = sets[index].first_row; row < end; ++row) {
      quantity->x.push_back(table.columns[0].values[row]);
      quantity->column.values.push_back(table.columns[1].values[row]);
    }
  }
  return quantities;
}

}  // namespace

bool read_grace_header(std::span<const std::string> header, Table& table, std::size_t numbers) {
  if (std::ranges::none_of(header, [](const std::string& line) { return line.starts_with('@'); })) return false;
  const GraceLabels labels = grace_labels(header);
  table.format = kGraceFormat;
  table.named = true;
  const std::string title = lower_case(labels.title);
  table.averaged = title.starts_with("pull average");
  table.columns[0].name = labels.x.empty() ? "col0" : labels.x;
  const std::string axis = split_unit(labels.y).name;
  for (std::size_t index = 1; index < table.columns.size(); ++index) {
    Column& column = table.columns[index];
    column.unit = unit_of_values(labels);
    column.name = fmt::format("col{}", index);
    if (index == 1 && numbers == 2 && !axis.empty()) column.name = axis;
    // gmx angle -all begins with the mean of the other columns.
    if (index == 1 && numbers > 2 && title.starts_with("average")) column.name = kAverageName;
    if (labels.legends.contains(index - 1)) column.name = labels.legends.at(index - 1);
  }
  return true;
}

void arrange_grace_sets(Table& table, std::span<const GraceSet> sets, const ReadOptions& options, Findings& findings) {
  if (sets.size() < 2) return;
  std::vector<GraceQuantity> quantities = grace_quantities(table, sets, table.columns[0].name);
  if (!quantities[0].breaks.empty())
    findings.doubt("{}: the data sets between the & lines are taken as runs of the same quantity", table.file);
  table.breaks = quantities[0].breaks;
  if (quantities.size() == 1) return;
  require_numbers(table, table.columns[1]);
  table.rows = quantities[0].x.size();
  table.repeated_headers.clear();
  table.columns.resize(1);
  table.columns[0].values = Values();
  table.columns[0].values.append(quantities[0].x, 0, 1);
  for (GraceQuantity& quantity : quantities) {
    if (quantity.x != quantities[0].x) {
      fail("{}: its sets are different quantities, but not at the same times: keep only those of one run", table.file);
    }
    if (quantity.column.name.empty()) quantity.column.name = fmt::format("col{}", table.columns.size());
    table.columns.push_back(std::move(quantity.column));
  }
  interpret_names(table);
  choose_kept_columns(table, table, options);
  findings.note("{}: its {} sets have graphs or labels of their own, so each is a column", table.file,
                quantities.size());
}

}  // namespace sdgle::files
