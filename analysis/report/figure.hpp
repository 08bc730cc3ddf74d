#pragma once

#include <cstddef>
#include <filesystem>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace sdgle {

enum class Stroke { kLine, kDashed, kPoints, kLinePoints, kThin };

/// A curve or a cloud of points. A value that is not finite leaves a gap.
struct Series {
  std::string label;  ///< Equal labels share one entry of the figure's legend; an empty one has none.
  std::vector<double> x;
  std::vector<double> y;
  Stroke stroke = Stroke::kLine;
  std::size_t colour = 0;       ///< 0 is MD's grey; 1, 2, … are distinct colours.
  std::optional<double> shade;  ///< In [0, 1]: a place on the colour scale instead, for a family of curves.
  std::vector<double> low;      ///< Ends of error bars: none, or one for each point.
  std::vector<double> high;
  bool band = false;  ///< Shades between them instead.
};

struct Range {
  double lower = 0;
  double upper = 0;
};

/// Values on equal cells that fill x × y. A value that is not finite leaves its cell blank.
struct HeatMap {
  Range x;
  Range y;
  std::size_t columns = 0;
  std::vector<double> values;  ///< [row · columns + column]; columns run along x, and row 0 is at y.lower.
  std::optional<Range> scale;  ///< Of the colours; that of the values if not given.

  /// The x and y of the middle of values[cell].
  [[nodiscard]] std::pair<double, double> centre(std::size_t cell) const;
};

/// A labelled point.
struct Mark {
  std::string label;
  double x = 0;
  double y = 0;
};

struct Panel {
  std::string title;
  std::string x_label;
  std::string y_label;
  std::vector<Series> series;
  std::optional<HeatMap> map;  ///< Drawn under the series.
  std::vector<Mark> marks;
  std::optional<Range> x_range;
  std::optional<Range> y_range;
  bool log_x = false;
  bool log_y = false;
};

/// Panels in rows under one legend. All text is shown as it is: use Unicode for symbols.
struct Figure {
  std::string name;  ///< Letters, digits and underscores. A report writes the figure's numbers to NAME.csv.
  std::string caption;
  std::vector<Panel> panels;
  std::size_t columns = 0;  ///< 0 for up to three.
  bool is_diagram = false;  ///< It has no axes, and its marks are text alone.
};

/// 0, step, 2 step, …: the x of a correlation function.
std::vector<double> evenly_spaced(std::size_t count, double step);

/// Whether gnuplot is installed.
bool can_draw();

/// The figure as an SVG element, drawn by gnuplot. Throws if that is missing or fails.
std::string draw_svg(const Figure& figure);

void save_svg(const Figure& figure, const std::filesystem::path& path);

}  // namespace sdgle
