#include "files/series/continuity.hpp"

#include <algorithm>
#include <cmath>
#include <optional>

namespace sdgle::files {
namespace {

// Whether the step to `row` dwarfs those around it. One of them may be as long: the way back from a stray value.
bool stands_out(const Values& q, const Variable& variable, Run run, std::size_t row) {
  const auto length = [&](std::size_t to) { return std::abs(variable.difference(q[to], q[to - 1])); };
  std::size_t rivals = 0;
  for (std::size_t other = std::max(row, run.first + 5) - 4; other < std::min(row + 5, run.end()); ++other) {
    rivals += other != row && 5 * length(other) > length(row);
  }
  return rivals < 2;
}

// Events come at the frames `phase` + k · `period` of each run.
struct Beat {
  std::size_t period;
  std::size_t phase;
};

// The beat that the events, by their places in their runs, keep far beyond chance.
std::optional<Beat> beat_of(const std::vector<std::size_t>& events, std::size_t longest) {
  constexpr double kLeastStrength = 40;  // the logarithm of Poisson's likelihood ratio; trying all beats gives 13
  constexpr double kLeastEvents = 32;
  std::optional<Beat> found;
  double best = kLeastStrength;
  for (std::size_t period = 2; period <= longest; ++period) {
    std::vector<double> counts(period);
    double total = 0;
    // Runs from a common start all move alike at first.
    for (const std::size_t event : events) counts[event % period] += event >= period ? 1 : 0;
    for (const double count : counts) total += count;
    const std::size_t phase = std::ranges::max_element(counts) - counts.begin();
    const double others = (total - counts[phase]) / static_cast<double>(period - 1);
    const double beside = std::max({others, counts[(phase + 1) % period], counts[(phase + period - 1) % period]});
    if (counts[phase] < std::max(kLeastEvents, 2.5 * beside)) continue;
    const double expected = others + 1 / static_cast<double>(period);
    const double strength = counts[phase] * (std::log(counts[phase] / expected) - 1) + expected;
    if (strength <= best) continue;
    best = strength;
    found = {period, phase};
  }
  return found;
}

constexpr std::size_t kMostEvents = 3000;

std::size_t longest_beat(const Series& series) {
  return std::min<std::size_t>(
      1000, std::ranges::max(series, {}, [](const Stretch& s) { return s.rows.count; }).rows.count / 8);
}

bool repeats_frame(const Source& source, std::size_t row) {
  return std::ranges::all_of(source.positions, [&](std::size_t index) {
    const Values& q = source.table->columns[index].values;
    return q[row] == q[row - 1];
  });
}

// The rows at the end of each run that stand still. `least` of them cannot be chance.
void drop_padding(const Source& source, std::size_t least, Findings& findings) {
  std::size_t dropped = 0;
  std::vector<Run> runs;
  for (Run run : source.table->runs) {
    std::size_t tail = 1;
    while (tail < run.count && repeats_frame(source, run.end() - tail)) ++tail;
    std::size_t head = 1;
    while (head < run.count - tail && repeats_frame(source, run.first + head)) ++head;
    head = head >= least ? head : 0;
    tail = tail >= least ? tail : 0;
    dropped += head + tail;
    if (head + tail < run.count) runs.push_back(run.part(run.first + head, run.end() - tail));
  }
  if (dropped == 0 || runs.empty()) return;
  source.table->runs = std::move(runs);
  close_up(source);
  findings.doubt("{}: {} at the ends of runs stand still, as padding does, and are left out", source.table->file,
                 counted(dropped, "frame"));
}

void drop_twins(const Source& source, bool smooth, Findings& findings) {
  // With a clock each row is a frame of its own, and Monte Carlo repeats a frame at each move that it rejects.
  if (source.table->spacing > 0) return;
  std::vector<bool> twins(source.table->rows);
  std::vector<std::size_t> events;
  std::size_t count = 0;
  for (const Run& run : source.table->runs) {
    for (std::size_t row = run.first + 1; row < run.end(); ++row) {
      if (!repeats_frame(source, row)) continue;
      twins[row] = true;
      if (count++ < kMostEvents) events.push_back(row - run.first);
    }
  }
  constexpr double kHarmless = 1e-3;
  const double share = static_cast<double>(count) / static_cast<double>(twins.size());
  if (share < kHarmless || share > 0.4 || (!smooth && !beat_of(events, longest_beat(series_of({source}, 0))))) return;
  keep_rows_if(source, [&](const Run&, std::size_t row) { return !twins[row]; });
  findings.doubt("{}: {} repeat the one before, as where the parts of a run share their ends, and are left out",
                 source.table->file, counted(count, "frame"));
}

}  // namespace

void cut_at_leaps(const std::vector<Source>& sources, std::size_t cv, const Variable& variable, Findings& findings) {
  const Motion motion = measure_motion(series_of(sources, cv), variable);
  if (!motion.smooth()) return;
  // Ten standard deviations of a Gaussian velocity.
  const double leap = 12.5 * motion.mean_step;
  for (const Source& source : sources) {
    const Values& q = source.table->columns[source.positions[cv]].values;
    std::vector<Run> runs;
    std::size_t first_leap = 0;
    for (const Run& run : source.table->runs) {
      std::size_t first = run.first;
      for (std::size_t row = run.first + 1; row < run.end(); ++row) {
        if (std::abs(q[row] - q[row - 1]) <= leap || std::abs(variable.difference(q[row], q[row - 1])) <= leap)
          continue;
        if (!stands_out(q, variable, run, row)) continue;
        runs.push_back(run.part(first, row));
        first = row;
        if (first_leap == 0) first_leap = row;
      }
      runs.push_back(run.part(first, run.end()));
    }
    if (first_leap == 0) continue;
    findings.doubt(
        "{}: {} leaps in {}, first from {:.6g} to {:.6g} at frame {}, as where runs are joined, replicas are exchanged "
        "or a box face is crossed; a new segment begins at each",
        source.table->file, variable.name, counted(runs.size() - source.table->runs.size(), "place"), q[first_leap - 1],
        q[first_leap], first_leap);
    source.table->runs = std::move(runs);
  }
}

void cut_at_exchanges(const std::vector<Source>& sources, std::size_t cv, const Variable& variable,
                      Findings& findings) {
  constexpr std::size_t kShortestUsable = 16;
  constexpr double kLongStep = 3;  // mean steps; a Gaussian's are longer once in 60 times
  constexpr std::size_t kMostRows = 1'000'000;
  const Series series = series_of(sources, cv);
  const Motion motion = measure_motion(series, variable);
  // Rounding makes the steps of a slow CV keep a beat of their own.
  if (10 * motion.standstills > 3 * motion.steps) return;
  std::vector<std::size_t> events;
  std::size_t seen = 0;
  for (const Stretch& stretch : series) {
    const Values& q = *stretch.positions;
    for (std::size_t row = stretch.rows.first + 1;
         row < stretch.rows.end() && events.size() < kMostEvents && ++seen < kMostRows; ++row) {
      if (std::abs(variable.difference(q[row], q[row - 1])) > kLongStep * motion.mean_step)
        events.push_back(row - stretch.rows.first);
    }
  }
  const std::optional<Beat> beat = beat_of(events, longest_beat(series));
  if (!beat) return;
  const std::string cause = fmt::format(
      "{} jumps every {} frames, most likely by replica exchange, which makes rates far too high: follow each replica "
      "through its exchanges (demux.pl and gmx trjcat -demux), or use plain MD",
      variable.name, beat->period);
  if (beat->period < kShortestUsable) return findings.refuse("{}", cause);
  findings.doubt("{}. A new segment begins at each such frame, as it should where runs were joined", cause);
  for (const Source& source : sources) {
    std::vector<Run> runs;
    for (const Run& run : source.table->runs) {
      for (std::size_t first = 0, end = beat->phase; first < run.count; first = end, end += beat->period) {
        if (end > first) runs.push_back(run.part(run.first + first, run.first + std::min(end, run.count)));
      }
    }
    source.table->runs = std::move(runs);
  }
}

void drop_repeated_frames(const std::vector<Source>& sources, const Space& space, Findings& findings) {
  // With this many digits in any CV, rounding repeats less than one frame in a thousand.
  bool fine_digits = false;
  bool smooth = true;
  for (std::size_t cv = 0; cv < space.size(); ++cv) {
    const Motion motion = measure_motion(series_of(sources, cv), space[cv]);
    fine_digits = fine_digits || motion.least_step < 2e-3 * motion.mean_step;
    smooth = smooth && motion.smooth();
  }
  for (const Source& source : sources) {
    drop_padding(source, fine_digits && smooth ? 5 : 100, findings);
    if (fine_digits) drop_twins(source, smooth, findings);
  }
}

}  // namespace sdgle::files
