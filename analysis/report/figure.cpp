#include "analysis/report/figure.hpp"

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <string_view>

#include "analysis/report/text.hpp"
#include "core/atomic_file.hpp"
#include "core/error.hpp"
#include "core/process.hpp"

namespace sdgle {
namespace {

// Grey, then Okabe and Ito's colours, which stay distinct for colour-blind readers.
constexpr std::array kSeriesColours = {"#9aa0a8", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"};
constexpr std::string_view kPlotStyle = R"(set encoding utf8
set palette defined (0 '#440154', 1 '#3b528b', 2 '#21918c', 3 '#5ec962', 4 '#fde725') maxcolors 48
set border 3 lc rgb '#555555'
set tics nomirror out scale 0.5 textcolor rgb '#444444'
set xtics offset 0,0.35
set ytics offset 0.5,0
set cbtics offset -0.7,0
set format '%g'
set errorbars 0.6
unset key
set multiplot
)";

// No text of the user's reaches gnuplot, which would run backticks and expand macros. It places a numbered token,
// and the text replaces that in its output.
constexpr std::string_view kTextToken = "SDGLETEXT";

Range finite_range(Range range, const std::vector<double>& values, bool positive) {
  for (const double value : values) {
    if (!std::isfinite(value) || (positive && value <= 0)) continue;
    range = {std::min(range.lower, value), std::max(range.upper, value)};
  }
  return range;
}

constexpr Range kNoRange{std::numeric_limits<double>::infinity(), -std::numeric_limits<double>::infinity()};

// gnuplot refuses a range that is empty or missing.
Range drawable_range(Range range, bool logarithmic, double margin) {
  if (range.lower > range.upper) return {logarithmic ? 0.1 : 0, 1};
  if (logarithmic) {
    const double factor = range.upper > range.lower ? std::pow(range.upper / range.lower, margin) : 2;
    return {range.lower / factor, range.upper * factor};
  }
  const double size = std::max(std::abs(range.lower), std::abs(range.upper));
  const double width = range.upper - range.lower;
  const double pad = width > 1e-6 * size ? margin * width : size > 0 ? 0.1 * size : 1;
  return {range.lower - pad, range.upper + pad};
}

// 1, 2 or 5 times a power of ten, for three to seven tics.
double tic_step(Range range) {
  const double least = (range.upper - range.lower) / 6.5;
  const double power = std::pow(10, std::floor(std::log10(least)));
  return power * (least <= 2 * power ? 2 : least <= 5 * power ? 5 : 10);
}

// The length of the longest label of a tic.
double tic_characters(Range range, bool logarithmic) {
  if (logarithmic) return 6;
  const double step = tic_step(range);
  std::size_t longest = 0;
  for (int tic = 0; tic < 7; ++tic) {
    const double value = step * (std::ceil(range.lower / step) + tic);
    if (value <= range.upper) longest = std::max(longest, fmt::format("{:g}", value).size());
  }
  return static_cast<double>(longest);
}

class PlotScript {
 public:
  explicit PlotScript(const Figure& figure) : is_diagram_(figure.is_diagram) {
    const std::size_t count = std::max<std::size_t>(figure.panels.size(), 1);
    const std::size_t columns = figure.columns > 0 ? figure.columns : count == 4 ? 2 : std::min<std::size_t>(count, 3);
    const std::size_t rows = (count + columns - 1) / columns;
    const bool maps = std::ranges::any_of(figure.panels, [](const Panel& panel) { return panel.map.has_value(); });
    const double cell_width = columns == 1 ? 620 : columns == 2 ? 470 : 360;
    const double cell_height = is_diagram_    ? 521
                               : maps         ? cell_width - 55
                               : columns == 1 ? 370
                               : columns == 2 ? 310
                                              : 265;
    width_ = cell_width * static_cast<double>(columns);
    const std::vector<LegendEntry> legend = lay_out_legend(figure);
    const double top = legend.empty() ? 0 : legend.back().y + 12;
    height_ = top + cell_height * static_cast<double>(rows);
    add("set terminal svg size {:.0f},{:.0f} noenhanced font 'sans-serif,13' background '#ffffff' rounded", width_,
        height_);
    script_ += kPlotStyle;
    for (const LegendEntry& entry : legend) add_legend_entry(entry);
    for (std::size_t i = 0; i < figure.panels.size(); ++i) {
      const std::size_t row = i / columns;
      const double left = cell_width * static_cast<double>(i % columns);
      const double above = top + cell_height * static_cast<double>(row);
      add_panel(figure.panels[i], {left + 76, left + cell_width - (maps ? 66 : 18)},
                {above + 30, above + cell_height - 54});
    }
    add("unset multiplot");
  }

  [[nodiscard]] const std::string& text() const { return script_; }

  /// gnuplot's output from the svg element on, with the texts put in and its own tooltips taken out.
  [[nodiscard]] std::string finish(std::string_view svg) const {
    std::string result;
    svg.remove_prefix(svg.find("<svg"));
    while (!svg.empty()) {
      std::size_t used = 1;
      if (svg.starts_with(kTextToken)) {
        used = svg.find('Z') + 1;
        result += escape_markup(texts_.at(std::stoul(std::string(svg.substr(kTextToken.size(), used)))));
      } else if (svg.starts_with("<title>")) {
        used = svg.find("</title>") + std::string_view("</title>").size();
      } else if (svg.front() != '\t') {
        result += svg.front();
      }
      svg.remove_prefix(used);
    }
    return result;
  }

 private:
  struct LegendEntry {
    const Series* series;
    double x;  // pixels from the left
    double y;  // pixels from the top
  };

  template <typename... Args>
  void add(fmt::format_string<Args...> format, Args&&... args) {
    script_ += fmt::format(format, std::forward<Args>(args)...);
    script_ += '\n';
  }

  std::string token(const std::string& text) {
    texts_.push_back(text);
    return fmt::format("'{}{}Z'", kTextToken, texts_.size() - 1);
  }

  [[nodiscard]] std::string screen(double x, double y) const {
    return fmt::format("screen {:.5f}, screen {:.5f}", x / width_, 1 - y / height_);
  }

  static std::string colour(const Series& series) {
    if (series.shade) return fmt::format("lc palette frac {:.4f}", 0.92 * std::clamp(*series.shade, 0.0, 1.0));
    const std::size_t index = series.colour == 0 ? 0 : 1 + (series.colour - 1) % (kSeriesColours.size() - 1);
    return fmt::format("lc rgb '{}'", kSeriesColours[index]);
  }

  // MD's line is broad, so that it still shows under a model that matches it.
  static std::string pen(const Series& series) {
    const bool broad = series.colour == 0 && !series.shade && series.stroke == Stroke::kLine;
    return fmt::format("{} lw {} dt {}", colour(series),
                       broad                            ? 4.5
                       : series.stroke == Stroke::kThin ? 0.8
                                                        : 1.6,
                       series.stroke == Stroke::kDashed ? "(3,3)" : "solid");
  }

  [[nodiscard]] std::vector<LegendEntry> lay_out_legend(const Figure& figure) const {
    std::vector<LegendEntry> entries;
    double x = 76;
    double y = 14;
    for (const Panel& panel : figure.panels) {
      for (const Series& series : panel.series) {
        const auto same = [&](const LegendEntry& entry) { return entry.series->label == series.label; };
        if (series.label.empty() || std::ranges::any_of(entries, same)) continue;
        const double length = 54 + 7.2 * static_cast<double>(character_count(series.label));
        if (!entries.empty() && x + length > width_) {
          x = 76;
          y += 19;
        }
        entries.push_back({&series, x, y});
        x += length;
      }
    }
    return entries;
  }

  void add_legend_entry(const LegendEntry& entry) {
    const auto& [series, x, y] = entry;
    if (series->stroke == Stroke::kPoints) {
      add("set label '' at {} point pt 7 ps 0.7 {}", screen(x + 16, y), colour(*series));
    } else {
      add("set arrow from {} to {} nohead {}", screen(x, y), screen(x + 24, y), pen(*series));
    }
    add("set label {} at {} left", token(series->label), screen(x + 31, y));
  }

  void add_axis(std::string_view axis, Range range, bool logarithmic) {
    add("unset logscale {0}\nset {0}range [{1:.12e}:{2:.12e}]", axis, range.lower, range.upper);
    if (logarithmic && range.upper > 30 * range.lower) {
      add("set logscale {0}\nset {0}tics autofreq logscale", axis);
    } else if (logarithmic) {
      add("set logscale {0}\nset {0}tics ()", axis);
      const double power = std::pow(10, std::floor(std::log10(range.lower)));
      for (const double step : {1, 2, 3, 5, 10, 20, 30, 50, 100, 200})
        add("set {}tics add ({:.3e})", axis, step * power);
    } else {
      add("set {}tics {:.3e}", axis, tic_step(range));
    }
  }

  // Returns the range of y.
  Range add_axes(const Panel& panel) {
    Range x = panel.map ? panel.map->x : kNoRange;
    Range y = panel.map ? panel.map->y : kNoRange;
    bool points = false;
    for (const Series& series : panel.series) {
      if (panel.map) break;
      x = finite_range(x, series.x, panel.log_x);
      for (const auto* values : {&series.y, &series.low, &series.high}) y = finite_range(y, *values, panel.log_y);
      points = points || series.stroke == Stroke::kPoints || series.stroke == Stroke::kLinePoints;
    }
    add_axis("x", drawable_range(panel.x_range.value_or(x), panel.log_x, points && !panel.x_range ? 0.03 : 0),
             panel.log_x);
    y = drawable_range(panel.y_range.value_or(y), panel.log_y, panel.map || panel.y_range ? 0 : 0.05);
    add_axis("y", y, panel.log_y);
    return y;
  }

  void add_panel(const Panel& panel, Range across, Range down) {
    add("set lmargin at screen {:.5f}\nset rmargin at screen {:.5f}", across.lower / width_, across.upper / width_);
    add("set tmargin at screen {:.5f}\nset bmargin at screen {:.5f}", 1 - down.lower / height_,
        1 - down.upper / height_);
    const double middle = (across.lower + across.upper) / 2;
    add("set label {} at {} center", token(panel.title), screen(middle, down.lower - 13));
    add("set label {} at {} center", token(panel.x_label), screen(middle, down.upper + 36));
    const double aside = std::min(66.0, 22 + 7.2 * tic_characters(add_axes(panel), panel.log_y));
    add("set label {} at {} center rotate by 90", token(panel.y_label),
        screen(across.lower - aside, (down.lower + down.upper) / 2));
    for (const Mark& mark : panel.marks) {
      if (!std::isfinite(mark.x + mark.y)) continue;
      if (is_diagram_) {
        add("set label {} at {:.9e},{:.9e} front center", token(mark.label), mark.x, mark.y);
        continue;
      }
      add("set label {} at {:.9e},{:.9e} front point pt 7 ps 0.6 lc rgb '#ff6f3c' offset 0.3,0.4 textcolor rgb "
          "'#ff6f3c'",
          token(mark.label), mark.x, mark.y);
    }
    std::string plots = "NaN";
    if (panel.map) {
      add("unset grid\nset colorbox user noborder origin {} size screen {:.5f}, screen {:.5f}",
          screen(across.upper + 8, down.upper), 10 / width_, (down.upper - down.lower) / height_);
      plots += add_map(*panel.map);
    } else {
      add("unset colorbox\nset cbrange [0:1]\nset grid lt 1 lc rgb '#ececec'");
    }
    if (is_diagram_) add("unset grid\nunset border\nunset tics");
    for (const Series& series : panel.series) plots += add_series(series);
    add("plot {}\nunset label\nunset arrow", plots);
  }

  static std::string datum(double value) { return std::isfinite(value) ? fmt::format("{:.9g}", value) : "NaN"; }

  // This and the next write a block of data, and return the clauses that plot it.
  std::string add_map(const HeatMap& map) {
    if (map.columns < 2 || map.values.size() < 2 * map.columns || map.values.size() % map.columns != 0) {
      fail("a heat map of {} values in {} columns is not a grid of at least 2 × 2", map.values.size(), map.columns);
    }
    add_axis("cb", drawable_range(map.scale.value_or(finite_range(kNoRange, map.values, false)), false, 0), false);
    add("$d{} << END", ++blocks_);
    for (std::size_t cell = 0; cell < map.values.size(); ++cell) {
      const auto [x, y] = map.centre(cell);
      add("{:.12g} {:.12g} {}", x, y, datum(map.values[cell]));
    }
    add("END");
    return fmt::format(", $d{} using 1:2:3 with image", blocks_);
  }

  std::string add_series(const Series& series) {
    const std::size_t count = series.x.size();
    const bool bars = !series.low.empty();
    if (series.y.size() != count || (bars && (series.low.size() != count || series.high.size() != count))) {
      fail("the series '{}' has {} values of x, but another number of y or of error bars", series.label, count);
    }
    if (count == 0) return "";
    add("$d{} << END", ++blocks_);
    for (std::size_t i = 0; i < count; ++i) {
      add("{} {} {} {}", datum(series.x[i]), datum(series.y[i]), bars ? datum(series.low[i]) : "",
          bars ? datum(series.high[i]) : "");
    }
    add("END");
    const char* style = series.stroke == Stroke::kPoints       ? "points pt 7 ps 0.45"
                        : series.stroke == Stroke::kLinePoints ? "linespoints pt 7 ps 0.45"
                                                               : "lines";
    std::string clauses = fmt::format(", $d{} using 1:2 with {} {}", blocks_, style, pen(series));
    if (bars && series.band) {
      return fmt::format(", $d{} using 1:3:4 with filledcurves fs transparent solid 0.2 noborder {}{}", blocks_,
                         colour(series), clauses);
    }
    if (bars) clauses += fmt::format(", $d{} using 1:2:3:4 with yerrorbars ps 0 {}", blocks_, colour(series));
    return clauses;
  }

  double width_ = 0;
  double height_ = 0;
  std::size_t blocks_ = 0;
  bool is_diagram_;
  std::string script_;
  std::vector<std::string> texts_;
};

}  // namespace

std::pair<double, double> HeatMap::centre(std::size_t cell) const {
  const auto middle = [](Range range, std::size_t index, std::size_t count) {
    return range.lower + (range.upper - range.lower) * (static_cast<double>(index) + 0.5) / static_cast<double>(count);
  };
  return {middle(x, cell % columns, columns), middle(y, cell / columns, values.size() / columns)};
}

std::vector<double> evenly_spaced(std::size_t count, double step) {
  std::vector<double> values(count);
  for (std::size_t i = 0; i < count; ++i) values[i] = step * static_cast<double>(i);
  return values;
}

bool can_draw() { return find_program("gnuplot").has_value(); }

std::string draw_svg(const Figure& figure) {
  const PlotScript script(figure);
  const ProcessResult result = run_process(
      {.arguments = {"gnuplot", "--default-settings"}, .environment = {{"LC_ALL", "C"}}, .input = script.text()});
  if (result.status != 0 || result.output.find("</svg>") == std::string::npos) {
    fail("gnuplot could not draw '{}': {}", figure.name, printable(result.errors));
  }
  return script.finish(result.output);
}

void save_svg(const Figure& figure, const std::filesystem::path& path) { write_atomically(path, draw_svg(figure)); }

}  // namespace sdgle
