#include "files/series/records.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include <Eigen/Core>

#include "files/names.hpp"

namespace sdgle::files {
namespace {

// The median of the steps that are not 0; or 0 for a CV of a few levels, whose values all recur.
double usual_move(const Series& series) {
  constexpr std::size_t kFewestLevels = 50;
  std::vector<double> steps;
  std::set<double> levels;
  for (const Stretch& stretch : thinned(series, 20'000)) {
    const Values& q = *stretch.positions;
    for (std::size_t row = stretch.rows.first + 1; row < stretch.rows.end(); ++row) {
      if (q[row] != q[row - 1]) steps.push_back(std::abs(q[row] - q[row - 1]));
      if (levels.size() < kFewestLevels) levels.insert(q[row]);
    }
  }
  return levels.size() < kFewestLevels ? 0 : median_of(steps);
}

// The values that leaps most often arrive at and leave, each with the lesser of those two counts.
std::vector<std::pair<std::size_t, double>> landing_places(const Series& series, double leap) {
  constexpr std::size_t kMostLeaps = 200'000;
  std::map<double, std::pair<std::size_t, std::size_t>> counts;
  for (const Stretch& stretch : series) {
    const Values& q = *stretch.positions;
    for (std::size_t row = stretch.rows.first + 1; row < stretch.rows.end() && counts.size() < kMostLeaps; ++row) {
      if (std::abs(q[row] - q[row - 1]) <= leap) continue;
      ++counts[q[row]].first;
      ++counts[q[row - 1]].second;
    }
  }
  std::vector<std::pair<std::size_t, double>> places;
  for (const auto& [value, both] : counts) {
    if (both.first > 0 && both.second > 0) places.emplace_back(std::min(both.first, both.second), value);
  }
  std::ranges::sort(places, std::greater());
  return places;
}

// 0, −1, and 99, 999, … of either sign.
bool is_customary_mark(double value) {
  const double digits = std::log10(std::abs(value) + 1);
  return value == 0 || value == -1 || (digits > 1.5 && std::abs(digits - std::round(digits)) < 1e-12);
}

// `rivals` is how often leaps land on an ordinary value.
bool marks_missing_frames(const Series& series, double value, std::size_t leaps, std::size_t rivals, double step) {
  std::size_t frames = 0;
  std::size_t marked = 0;
  std::size_t arrivals = 0;
  std::size_t near = 0;
  double lowest = HUGE_VAL;
  double highest = -HUGE_VAL;
  for (const Stretch& stretch : series) {
    const Values& q = *stretch.positions;
    for (std::size_t row = stretch.rows.first; row < stretch.rows.end(); ++row, ++frames) {
      if (q[row] == value) {
        ++marked;
        arrivals += row > stretch.rows.first && q[row - 1] != value;
        continue;
      }
      near += std::abs(q[row] - value) < step;
      lowest = std::min(lowest, q[row]);
      highest = std::max(highest, q[row]);
    }
  }
  if (2 * leaps < arrivals || 3 * marked > frames) return false;
  const double beyond = std::max(lowest - value, value - highest);
  if (beyond > 4 * step && is_customary_mark(value)) return true;
  // A bound, such as that of a count of contacts or of a period, has other values close by.
  return leaps >= 5 * std::max<std::size_t>(rivals, 1) && !(beyond > 0 && 10 * near >= arrivals);
}

Eigen::VectorXd next_differences(const Eigen::VectorXd& x) { return x.tail(x.size() - 1) - x.head(x.size() - 1); }

// The second differences of the start of the longest run; none if that is too short to judge.
Eigen::VectorXd bends_of(const Series& series, const Variable& variable) {
  const Stretch longest = std::ranges::max(series, {}, [](const Stretch& stretch) { return stretch.rows.count; });
  if (longest.rows.count < 1000) return {};
  const Values& q = *longest.positions;
  const auto count = static_cast<Eigen::Index>(std::min<std::size_t>(longest.rows.count - 1, 16'000));
  return next_differences(Eigen::VectorXd::NullaryExpr(count, [&](Eigen::Index k) {
    return variable.difference(q[longest.rows.first + k + 1], q[longest.rows.first + k]);
  }));
}

// Each kick enters a window of w frames and leaves it w frames later, so differences of high enough an order have a
// correlation of −½ at that lag alone. Motion has no such sharp echo. Returns w, or 0.
std::size_t width_of_window(Eigen::VectorXd x) {
  constexpr Eigen::Index kWidest = 1000;
  for (int order = 2; order <= 4; ++order, x = next_differences(x)) {
    // A few wild frames must not rule the sums.
    const Eigen::VectorXd sizes = x.cwiseAbs();
    const double most = 5 * median_of({sizes.begin(), sizes.end()});
    if (most == 0) return 0;
    const Eigen::VectorXd tame = x.cwiseMin(most).cwiseMax(-most);
    const Eigen::Index lags = std::min(kWidest, x.size() / 8);
    const double square = tame.squaredNorm();
    const Eigen::ArrayXd echo = Eigen::ArrayXd::NullaryExpr(
        lags, [&](Eigen::Index lag) { return tame.head(x.size() - lag).dot(tame.tail(x.size() - lag)) / square; });
    Eigen::Index width = 0;
    const double depth = echo.segment(3, lags / 2 - 12).minCoeff(&width);
    width += 3;
    if (!(depth < -0.25) || std::min(echo[width - 1], echo[width + 1]) < 0.35 * depth) continue;
    // A periodic signal would have another echo at the lag.
    if (echo.segment(width + order + 1, width + 4).abs().maxCoeff() < -0.35 * depth) return width;
  }
  return 0;
}

// Straight lines between fewer points bend only at every so many frames. Returns that number, or 0.
std::size_t width_of_interpolation(const Eigen::VectorXd& bends) {
  for (Eigen::Index width = 64; width >= 2; --width) {
    Eigen::ArrayXd by_phase = Eigen::ArrayXd::Zero(width);
    for (Eigen::Index k = 0; k < bends.size(); ++k) by_phase[k % width] += std::abs(bends[k]);
    if (by_phase.maxCoeff() > 0.9 * by_phase.sum() && (bends.array() != 0).count() > bends.size() / (2 * width))
      return width;
  }
  return 0;
}

}  // namespace

void cut_at_marks(const std::vector<Source>& sources, std::size_t cv, Findings& findings) {
  constexpr std::size_t kMostMarks = 3;
  const Series series = series_of(sources, cv);
  const double step = usual_move(series);
  if (step == 0) return;
  const auto places = landing_places(series, 4 * step);
  const std::size_t rivals = places.size() > kMostMarks ? places[kMostMarks].first : 0;
  std::vector<double> marks;
  for (std::size_t rank = 0; rank < places.size(); ++rank) {
    const auto [leaps, value] = places[rank];
    if ((leaps >= 5 && rank < kMostMarks) || is_customary_mark(value)) {
      if (marks_missing_frames(series, value, leaps, rivals, step)) marks.push_back(value);
    }
  }
  for (const double mark : marks) {
    for (const Source& source : sources) {
      const Column& column = source.table->columns[source.positions[cv]];
      const std::size_t before = source.table->rows;
      cut_out_rows(source, [&](std::size_t row) { return column.values[row] == mark; });
      if (source.table->rows == before) continue;
      findings.doubt(
          "{}: {} leaps to exactly {:g} and back in {}, as where a tracker marks those that it lost. They are left "
          "out, and a new segment begins after each gap",
          source.table->file, column.name, mark, counted(before - source.table->rows, "frame"));
    }
  }
}

void cut_at_stills(const Source& source, const Space& space, Findings& findings) {
  constexpr std::size_t kShortestStill = 8;
  const auto value = [&](std::size_t cv, std::size_t row) {
    return source.table->columns[source.positions[cv]].values[row];
  };
  const auto same_rows = [&](std::size_t a, std::size_t b) {
    for (std::size_t cv = 0; cv < space.size(); ++cv) {
      if (value(cv, a) != value(cv, b)) return false;
    }
    return true;
  };
  std::vector<bool> held(source.table->rows);
  std::size_t long_stills = 0;
  std::size_t short_stills = 0;
  for (const Run& run : source.table->runs) {
    for (std::size_t first = run.first, end = first; first < run.end(); first = end) {
      while (end < run.end() && same_rows(end, first)) ++end;
      short_stills += end - first > 1 && end - first < kShortestStill;
      // A CV may rest at a bound of its range.
      if (end - first < kShortestStill || value(0, first) <= space[0].lower || value(0, first) >= space[0].upper)
        continue;
      ++long_stills;
      for (std::size_t row = first + 1; row < end; ++row) held[row] = true;
    }
  }
  // Rounding and Monte Carlo make far more short ones than long ones, and a CV of a few levels little else.
  const auto count = static_cast<std::size_t>(std::count(held.begin(), held.end(), true));
  if (count == 0 || short_stills > 2 * long_stills + held.size() / 1000 || 3 * count > held.size()) return;
  cut_out_rows(source, [&](std::size_t row) { return held[row]; });
  findings.doubt(
      "{}: {} stand still in {}, as where a tracker holds its last value. They are left out, and a new segment begins "
      "after each gap",
      source.table->file, counted(count, "frame"), counted(long_stills, "place"));
}

void check_smoothing(const std::vector<Source>& sources, std::size_t cv, const Variable& variable, std::size_t stride,
                     Findings& findings) {
  const Series series = series_of(sources, cv);
  const Eigen::VectorXd bends = bends_of(series, variable);
  const auto name_it = [&](const std::string& cause, std::size_t width) {
    // Frames a width apart share none of the raw ones. A longer stride would lose the motion within a basin.
    const std::size_t safe = std::max<std::size_t>(width, 2);
    if (stride >= safe) return;
    findings.doubt(
        "{}. That would pass for the motion's own memory, and spoil the mass and the rates: use the raw record, or "
        "--stride {}",
        cause, safe);
  };
  if (const std::size_t width = bends.size() > 0 ? width_of_interpolation(bends) : 0)
    return name_it(
        fmt::format("{} is smoothed: it is interpolated between points {} frames apart", variable.name, width), width);
  if (const std::size_t width = bends.size() > 0 ? width_of_window(bends) : 0)
    return name_it(
        fmt::format("{} is smoothed by a running mean or a like filter, {} frames wide", variable.name, width), width);
  const auto averaged = std::ranges::find_if(sources, [](const Source& source) { return source.table->averaged; });
  if (averaged != sources.end()) {
    return name_it(fmt::format("{}: its title says that it is smoothed: each row is an average, 1 frame wide",
                               averaged->table->file),
                   1);
  }
  if (has_word(variable.name,
               {"smooth", "smoothed", "filtered", "lowpass", "rolling", "running", "movavg", "runave"}) &&
      measure_motion(thinned(series, 20'000), variable).smooth() && stride == 1) {
    findings.doubt(
        "{} is smoothed, by its name and its steps. That would pass for the motion's own memory: use the raw record, "
        "or a --stride of the filter's width",
        variable.name);
  }
}

}  // namespace sdgle::files
