#include "files/series/clock.hpp"

#include <algorithm>
#include <cmath>

#include "files/names.hpp"
#include "files/series/rounding.hpp"

namespace sdgle::files {
namespace {

// A step within this share of the usual one is even.
constexpr double kEvenShare = 0.05;

std::vector<double> forward_steps(const Values& values, Run rows) {
  std::vector<double> steps;
  for (std::size_t row = rows.first + 1; row < rows.end(); ++row) {
    if (values[row] > values[row - 1]) steps.push_back(values[row] - values[row - 1]);
  }
  return steps;
}

// Up to a window of rows from `row` on, in which the clock never goes back.
Run window_from(const Values& clock, std::size_t row) {
  std::size_t end = row + 1;
  while (end < std::min(clock.size(), row + kRoundingWindow) && clock[end] >= clock[end - 1]) ++end;
  return {row, end - row};
}

Run window_up_to(const Values& clock, std::size_t row) {
  std::size_t first = row;
  while (first > 0 && row - first + 1 < kRoundingWindow && clock[first] >= clock[first - 1]) --first;
  return {first, row - first + 1};
}

// The median over windows spread through the table.
double usual_step(const Column& clock) {
  const std::size_t rows = clock.values.size();
  std::vector<double> estimates;
  for (std::size_t first = 0; first + 1 < rows; first += std::max(kRoundingWindow, rows / 200)) {
    const auto even = even_but_for_rounding(clock.values, window_from(clock.values, first));
    const double estimate =
        even && clock.role == Role::kTime
            ? even->spacing
            : median_of(forward_steps(clock.values, {first, std::min(kRoundingWindow, rows - first)}));
    if (estimate > 0) estimates.push_back(estimate);
  }
  return estimates.empty() ? median_of(forward_steps(clock.values, {0, rows})) : median_of(estimates);
}

// One kind of break in a clock: how often it happens, and the readings on either side of the first.
struct ClockEvents {
  std::size_t count = 0;
  double before = 0;
  double after = 0;

  void add(const Values& clock, std::size_t row) {
    if (count++ > 0) return;
    before = clock[row - 1];
    after = clock[row];
  }
  [[nodiscard]] std::string others() const { return count > 1 ? fmt::format(" (and so in {} places)", count) : ""; }
};

struct ClockSurvey {
  std::vector<std::size_t> breaks;
  ClockEvents back;
  ClockEvents repeats;
  ClockEvents gaps;
  double jitter = 0;  // the largest departure from the usual step that was put down to rounding
};

ClockSurvey survey_clock(const Table& table, const Column& column, double usual) {
  const Values& clock = column.values;
  const auto is_rounding = [&](Run window) {
    const auto even = column.role == Role::kTime ? even_but_for_rounding(clock, window) : std::nullopt;
    return even && std::abs(even->spacing - usual) <= kEvenShare * usual + 2 * even->error;
  };
  ClockSurvey survey;
  std::size_t rounded_until = 0;
  for (std::size_t row = 1; row < table.rows; ++row) {
    const double step = clock[row] - clock[row - 1];
    bool even = std::abs(step - usual) <= kEvenShare * usual || row < rounded_until;
    if (!even && std::binary_search(table.breaks.begin(), table.breaks.end(), row)) continue;
    if (!even && step >= 0) {
      const Run ahead = window_from(clock, row - 1);
      if (is_rounding(ahead)) rounded_until = ahead.end();
      even = row < rounded_until || is_rounding(window_up_to(clock, row));
    }
    if (even) {
      survey.jitter = std::max(survey.jitter, std::abs(step - usual));
    } else {
      survey.breaks.push_back(row);
      (step < 0 ? survey.back : step == 0 ? survey.repeats : survey.gaps).add(clock, row);
    }
  }
  return survey;
}

void report_clock(const Table& table, const Column& clock, const ClockSurvey& survey, Findings& findings) {
  const char* const what = clock.role == Role::kTime ? "time" : "step";
  if (const ClockEvents& back = survey.back; back.count > 0) {
    findings.doubt(
        "{}: the {} goes back from {} to {}{}; a new segment begins there, and frames that overlap are all kept",
        table.file, what, back.before, back.after, back.others());
  }
  if (const ClockEvents& repeats = survey.repeats; repeats.count > 0) {
    findings.doubt("{}: the {} {} is repeated{}; a new segment begins there", table.file, what, repeats.before,
                   repeats.others());
  }
  if (const ClockEvents& gaps = survey.gaps; gaps.count > 0) {
    findings.doubt("{}: there is a gap or an uneven step from {} {} to {}{}; a new segment begins there", table.file,
                   what, gaps.before, gaps.after, gaps.others());
  }
  if (const std::size_t uneven = survey.gaps.count + survey.repeats.count; uneven > 3 && uneven > table.rows / 10) {
    findings.refuse(
        "{}: the frames are not evenly spaced, since {} of {} are not {:.6g} after the one before; keep a "
        "part with one spacing, or give --ignore-time and --dt if that column is not the time of the system",
        table.file, uneven, table.rows, table.spacing);
  }
  if (survey.jitter > 0.45 * table.spacing) {
    findings.doubt(
        "{}: the times are too coarsely rounded to show a missing frame; the frames are taken to be {:.6g} apart",
        table.file, table.spacing);
  }
}

void cut_into_runs(Table& table, std::vector<std::size_t> breaks) {
  breaks.insert(breaks.end(), table.breaks.begin(), table.breaks.end());
  breaks.push_back(table.rows);
  std::sort(breaks.begin(), breaks.end());
  std::size_t first = 0;
  for (const std::size_t end : breaks) {
    if (end > first) table.runs.push_back({first, end - first});
    first = end;
  }
}

void measure_spacing(Table& table, const Column& clock, double jitter) {
  double span = 0;
  double steps = 0;
  double runs = 0;
  for (const Run& run : table.runs) {
    span += clock.values[run.end() - 1] - clock.values[run.first];
    steps += static_cast<double>(run.count - 1);
    runs += run.count > 1 ? 1 : 0;
  }
  if (span <= 0) return;
  // Single precision in the engine's own time step, as in 0.0020000000949949, is rounding too.
  table.spacing_error = 2 * jitter * runs / steps + 1e-7 * span / steps;
  table.spacing = simplest_near(span / steps, table.spacing_error);
  table.spacing_is_time = clock.role == Role::kTime;
  if (!table.spacing_is_time || clock.unit.empty()) return;
  table.time_unit = clock.unit;
  table.time_unit_is_guess = clock.unit_is_guess;
}

// The time step or the spacing that the file gives apart from its rows.
void take_stated_time(Table& table, Findings& findings) {
  const double stated = table.stated_spacing > 0 ? table.stated_spacing : table.step_time * table.spacing;
  if (stated == 0) return;
  if (!table.spacing_is_time) {
    table.spacing_error = 1e-7 * stated;
    table.spacing = simplest_near(stated, table.spacing_error);
    table.spacing_is_time = true;
  } else if (table.stated_spacing > 0 && std::abs(stated - table.spacing) > 1e-3 * stated + table.spacing_error) {
    findings.doubt("{}: its dt of {:.6g} is not used, as its times are {:.6g} apart", table.file, stated,
                   table.spacing);
  }
}

}  // namespace

bool rises_steadily(const Values& values) {
  const Run rows{0, std::min<std::size_t>(values.size(), 100'000)};
  const std::vector<double> steps = forward_steps(values, rows);
  std::size_t falls = 0;
  for (std::size_t row = 1; row < rows.count; ++row) falls += values[row] < values[row - 1];
  const double usual = median_of(steps);
  const auto mostly_within = [&](double share) {
    const auto near = [&](double step) { return std::abs(step - usual) <= share * usual; };
    return 4 * static_cast<std::size_t>(std::count_if(steps.begin(), steps.end(), near)) >= 3 * steps.size();
  };
  // A few frames of a smooth CV rise too, but not by equal steps; rounded times need more frames to be sure.
  if (steps.size() >= 2 && 3 * falls < steps.size() && mostly_within(1e-4)) return true;
  return steps.size() >= 100 && 50 * falls < steps.size() &&
         even_but_for_rounding(values, window_from(values, 0)).has_value();
}

void guess_clock(Table& table, bool dt_is_given, Findings& findings) {
  if (!table.may_have_time || table.columns.size() < 2 || table.find(Role::kTime) != nullptr) return;
  // A count of frames may stand before the time.
  const Column& first = table.columns[0];
  if (Column& second = table.columns[1]; table.columns.size() > 2 && !table.named && first.kept && second.kept &&
                                         rises_steadily(first.values) && rises_steadily(second.values) &&
                                         std::fmod(first.values[1], 1) == 0 && std::fmod(first.values[2], 1) == 0) {
    table.columns[0].role = Role::kStep;
    second.role = Role::kTime;
    return;
  }
  const std::optional<std::size_t> t = find_named(table, "t");
  for (const std::size_t index : {t.value_or(0), std::size_t{0}}) {
    Column& column = table.columns[index];
    if (column.role != Role::kData || !rises_steadily(column.values)) continue;
    column.role = index != t && table.first_is_whole ? Role::kStep : Role::kTime;
    if (index != t && column.role == Role::kTime && !dt_is_given &&
        std::fmod(column.values[1] - column.values[0], 1) == 0) {
      findings.doubt("{}: the first column rises steadily and is taken as the time; if it counts steps, give --dt",
                     table.file);
    }
    return;
  }
}

const Column* running_clock(const Table& table) {
  for (const Role role : {Role::kTime, Role::kStep}) {
    const Column* const clock = table.find(role);
    if (clock == nullptr) continue;
    require_numbers(table, *clock);
    for (std::size_t row = 1; row < table.rows; ++row) {
      if (clock->values[row] > clock->values[row - 1]) return clock;
    }
  }
  return nullptr;
}

void ignore_clocks(Table& table) {
  table.step_time = table.stated_spacing = 0;
  for (Column& column : table.columns) {
    if (column.is_clock()) column.role = Role::kAuxiliary;
  }
}

void find_runs(Table& table, Findings& findings) {
  const Column* const clock = running_clock(table);
  if (const Column* const time = table.find(Role::kTime); time != nullptr && time != clock && table.rows > 1) {
    findings.doubt("{}: the time never advances from {}, so the rows are taken as consecutive frames", table.file,
                   time->values[0]);
  }
  if (clock == nullptr) {
    cut_into_runs(table, table.repeated_headers);
    return take_stated_time(table, findings);
  }
  const ClockSurvey survey = survey_clock(table, *clock, usual_step(*clock));
  cut_into_runs(table, survey.breaks);
  measure_spacing(table, *clock, survey.jitter);
  report_clock(table, *clock, survey, findings);
  take_stated_time(table, findings);
}

void check_overlaps(const FileTables& tables, Findings& findings) {
  for (std::size_t next = 1; next < tables.size(); ++next) {
    const Column* const before = tables[next - 1].find(Role::kTime);
    const Column* const after = tables[next].find(Role::kTime);
    if (before == nullptr || after == nullptr) continue;
    const double end = before->values[tables[next - 1].rows - 1];
    if (after->values[0] >= end) continue;
    findings.doubt("{}: the time goes back from {} to {} at a new header; frames that overlap are all kept",
                   tables[next].file, end, after->values[0]);
  }
}

}  // namespace sdgle::files
