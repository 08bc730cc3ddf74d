#include "files/series/walkers.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <numeric>
#include <utility>

#include "core/error.hpp"
#include "core/text.hpp"
#include "files/formats/cells.hpp"
#include "files/series/clock.hpp"

namespace sdgle::files {
namespace {

constexpr std::size_t kRowsToJudge = 100'000;

bool separate_by_number(Table& table, Findings& findings) {
  const Column* const column = table.find(Role::kWalker);
  if (column == nullptr) return false;
  std::map<double, std::size_t> numbers;
  for (std::size_t row = 0; row < table.rows; ++row) numbers.try_emplace(column->values[row], numbers.size());
  if (numbers.size() < 2) return false;
  const Values walkers = column->values;
  gather_series(table, numbers.size(), [&](std::size_t row) { return numbers.at(walkers[row]); });
  findings.doubt("{}: the column {} divides the rows into {} series, each a segment of its own", table.file,
                 column->name, numbers.size());
  return true;
}

// After how many rows the labels repeat; 0 if they do not. One turn may hold a label twice, as it does for the
// residues of several chains.
std::size_t label_cycle(const Values& labels) {
  // Knuth, Morris and Pratt: border[i] is the length of the longest start of the labels that also ends at row i.
  std::vector<std::size_t> border(std::min(labels.size(), kRowsToJudge));
  for (std::size_t row = 1, length = 0; row < border.size(); ++row) {
    while (length > 0 && labels[row] != labels[length]) length = border[length - 1];
    length += labels[row] == labels[length];
    border[row] = length;
  }
  const std::size_t cycle = border.size() - border.back();
  for (std::size_t row = cycle; row < labels.size(); ++row) {
    if (labels[row] != labels[row - cycle]) return 0;
  }
  return 2 * cycle <= labels.size() ? cycle : 0;
}

bool separate_by_label(Table& table, Findings& findings) {
  for (const Column& column : table.columns) {
    const std::size_t cycle = column.role == Role::kText ? label_cycle(column.values) : 0;
    if (cycle < 2) continue;
    gather_series(table, cycle, [&](std::size_t row) { return row % cycle; });
    findings.doubt(
        "{}: the labels in column {} show {} interleaved series, each taken as a segment of the same CVs; "
        "if they are different things, choose one with --series {}",
        table.file, column.name, cycle, listed(column.labels));
    return true;
  }
  return false;
}

std::size_t usual_rows_at_one_time(const Values& clock) {
  std::vector<double> sizes;
  std::size_t first = 0;
  for (std::size_t row = 1; row < std::min(clock.size(), kRowsToJudge); ++row) {
    if (clock[row] == clock[first]) continue;
    sizes.push_back(static_cast<double>(row - first));
    first = row;
  }
  return static_cast<std::size_t>(median_of(sizes));
}

// Rows also share a time when it is printed too coarsely. Then a value is nearest to that of the next row; with
// walkers, to that of the same walker's next row.
bool is_one_series(const Table& table, const Values& clock, std::size_t walkers) {
  std::size_t next_row_nearer = 0;
  std::size_t same_walker_nearer = 0;
  for (const Column& column : table.columns) {
    if (column.role != Role::kData || !column.kept || column.bad_cells > 0) continue;
    const Values& values = column.values;
    for (std::size_t row = 0; row + walkers < std::min(table.rows, kRowsToJudge); ++row) {
      const double to_next = std::abs(values[row + 1] - values[row]);
      const double to_same = std::abs(values[row + walkers] - values[row]);
      if (clock[row + 1] != clock[row] || to_next == 0) continue;
      ++(to_next < to_same ? next_row_nearer : same_walker_nearer);
    }
  }
  return 2 * next_row_nearer > 3 * same_walker_nearer;
}

void separate_by_time(Table& table, Findings& findings) {
  const Column* const clock = running_clock(table);
  const std::size_t walkers = clock == nullptr ? 0 : usual_rows_at_one_time(clock->values);
  if (walkers < 2 || is_one_series(table, clock->values, walkers)) return;
  std::vector<std::uint32_t> turn(table.rows);
  for (std::size_t row = 1; row < table.rows; ++row) {
    turn[row] = clock->values[row] == clock->values[row - 1] ? (turn[row - 1] + 1) % walkers : 0;
  }
  gather_series(table, walkers, [&](std::size_t row) { return turn[row]; });
  findings.doubt("{}: {} rows share each time, and are taken as {} interleaved walkers, each a segment of its own",
                 table.file, walkers, walkers);
}

}  // namespace

void gather_series(Table& table, std::size_t count, const std::function<std::size_t(std::size_t row)>& series_of) {
  std::vector<std::size_t> starts(count + 1);
  for (std::size_t row = 0; row < table.rows; ++row) ++starts[series_of(row) + 1];
  std::partial_sum(starts.begin(), starts.end(), starts.begin());

  // A break or a header before some row stands before the next row of every series.
  for (std::vector<std::size_t>* marks : {&table.breaks, &table.repeated_headers}) {
    std::vector<std::size_t> next = starts;
    std::vector<std::size_t> marks_seen(count);
    std::vector<std::size_t> moved;
    for (std::size_t row = 0, passed = 0; row < table.rows && !marks->empty(); ++row) {
      while (passed < marks->size() && (*marks)[passed] <= row) ++passed;
      const std::size_t series = series_of(row);
      if (std::exchange(marks_seen[series], passed) != passed) moved.push_back(next[series]);
      ++next[series];
    }
    if (marks == &table.breaks) moved.insert(moved.end(), starts.begin() + 1, starts.end() - 1);
    std::sort(moved.begin(), moved.end());
    *marks = std::move(moved);
  }
  for (Column& column : table.columns) {
    if (!column.kept) continue;
    const Values before = column.values;
    std::vector<std::size_t> next = starts;
    for (std::size_t row = 0; row < table.rows; ++row) column.values.set(next[series_of(row)]++, before[row]);
  }
}

void choose_series(Table& table, const std::string& wanted) {
  const std::optional<double> number = parse_cell(wanted, '.');
  const Column* const walkers = table.find(Role::kWalker);
  const Column* labels = nullptr;
  for (const Column& column : table.columns) labels = labels == nullptr && column.labels.size() > 1 ? &column : labels;
  std::erase_if(table.runs, [&](const Run& run) {
    if (labels != nullptr && std::ranges::count(labels->labels, wanted) > 0)
      return labels->values[run.first] != label_value(wanted);
    if (walkers != nullptr) return walkers->values[run.first] != number;
    return static_cast<double>(std::ranges::upper_bound(table.breaks, run.first) - table.breaks.begin()) != number;
  });
  if (!table.runs.empty()) return;
  fail<UsageError>("{} has no series {}; give {}", table.file, quoted_excerpt(wanted),
                   labels != nullptr    ? "one of " + listed(labels->labels)
                   : walkers != nullptr ? "a value of the column " + walkers->name
                                        : fmt::format("a number from 0 to {}", table.breaks.size()));
}

void separate_walkers(Table& table, Findings& findings) {
  if (!separate_by_number(table, findings) && !separate_by_label(table, findings)) separate_by_time(table, findings);
}

}  // namespace sdgle::files
