#include "analysis/report/table.hpp"

#include <algorithm>
#include <cmath>
#include <limits>

#include <fmt/format.h>

#include "analysis/report/text.hpp"
#include "core/text.hpp"

namespace sdgle {
namespace {

std::string csv_field(const Cell& cell) {
  if (cell.is_number) return std::isnan(cell.number) ? "" : fmt::format("{:.9g}", cell.number);
  std::string text = printable(cell.text);
  const std::size_t first = text.find_first_not_of(' ');
  const bool is_plain_number = text.find("pi") == std::string::npos && parse_with_pi(text);
  if (!is_plain_number && first != std::string::npos &&
      std::string_view("=+-@").find(text[first]) != std::string_view::npos) {
    text.insert(0, 1, '\'');
  }
  if (text.find_first_of(",;\"") == std::string::npos) return text;
  std::string quoted = "\"";
  for (const char c : text) quoted.append(c == '"' ? 2 : 1, c);
  return quoted + '"';
}

void append_csv_row(std::string& csv, const std::vector<Cell>& row) {
  for (std::size_t i = 0; i < row.size(); ++i) {
    csv += csv_field(row[i]);
    csv += i + 1 < row.size() ? ',' : '\n';
  }
}

}  // namespace

std::string to_csv(const Table& table) {
  std::string csv;
  append_csv_row(csv, {table.header.begin(), table.header.end()});
  for (const std::vector<Cell>& row : table.rows) append_csv_row(csv, row);
  return csv;
}

std::string to_csv(const Figure& figure) {
  constexpr double kNone = std::numeric_limits<double>::quiet_NaN();
  std::string csv = "panel,series,x,y,low,high,value\n";
  for (const Panel& panel : figure.panels) {
    const std::string name =
        panel.title.empty() ? fmt::format("{} against {}", panel.y_label, panel.x_label) : panel.title;
    for (const Series& series : panel.series) {
      const bool bars = !series.low.empty();
      for (std::size_t i = 0; i < series.x.size(); ++i) {
        append_csv_row(csv, {name, series.label, series.x[i], series.y.at(i), bars ? series.low.at(i) : kNone,
                             bars ? series.high.at(i) : kNone, kNone});
      }
    }
    for (std::size_t cell = 0; panel.map && cell < panel.map->values.size(); ++cell) {
      const auto [x, y] = panel.map->centre(cell);
      append_csv_row(csv, {name, "", x, y, kNone, kNone, panel.map->values[cell]});
    }
  }
  return csv;
}

std::string to_text(const Table& table) {
  std::vector<std::vector<Cell>> rows = table.rows;
  rows.emplace(rows.begin(), table.header.begin(), table.header.end());
  std::vector<std::size_t> widths;
  for (std::vector<Cell>& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i) {
      row[i].text = row[i].is_number ? rounded(row[i].number) : printable(row[i].text);
      widths[i] = std::max(widths[i], character_count(row[i].text));
    }
  }
  std::string text;
  for (const std::vector<Cell>& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) {
      text += row[i].text;
      if (i + 1 < row.size()) text.append(widths[i] + 2 - character_count(row[i].text), ' ');
    }
    text += '\n';
  }
  return text;
}

}  // namespace sdgle
