#include "files/series/timing.hpp"

#include <algorithm>
#include <cmath>

#include "core/text.hpp"
#include "files/names.hpp"
#include "files/series/rounding.hpp"

namespace sdgle::files {
namespace {

// Of the tables that count in time, or in steps, the one with the most rows; the others must agree with it.
const Table* leading_table(const std::vector<Source>& sources, bool in_time, Findings& findings) {
  const auto counts = [&](const Table& table) { return table.spacing > 0 && table.spacing_is_time == in_time; };
  const Table* leader = nullptr;
  for (const Source& source : sources) {
    if (counts(*source.table) && (leader == nullptr || source.table->rows > leader->rows)) leader = source.table;
  }
  for (const Source& source : sources) {
    const Table& table = *source.table;
    if (leader == nullptr || !counts(table)) continue;
    const double allowed = 1e-3 * leader->spacing + 2 * (leader->spacing_error + table.spacing_error);
    const bool other_unit = !table.time_unit.empty() && !leader->time_unit.empty() &&
                            lower_case(table.time_unit) != lower_case(leader->time_unit);
    if (std::abs(table.spacing - leader->spacing) <= allowed && !other_unit) continue;
    const auto spacing = [&](const Table& of) {
      return std::string(trimmed(fmt::format("{:.6g} {}", of.spacing, in_time ? of.time_unit : "steps")));
    };
    findings.refuse("frames are {} apart in {}, but {} in {}: all must have one spacing", spacing(*leader),
                    leader->file, spacing(table), table.file);
  }
  return leader;
}

}  // namespace

void convert_units(const std::vector<Source>& sources, const ReadOptions& options) {
  for (const Source& source : sources) {
    Table& table = *source.table;
    double in_time = unit_factor(table.time_unit, options.time_unit);
    if (in_time > 0) table.time_unit = options.time_unit;
    if (in_time == 0) in_time = 1;
    table.spacing *= in_time;
    table.spacing_error *= in_time;
    if (in_time != 1) table.spacing = simplest_near(table.spacing, table.spacing_error);
    for (std::size_t cv = 0; cv < source.positions.size(); ++cv) {
      Column& column = table.columns[source.positions[cv]];
      const auto named = std::ranges::find(options.like, split_unit(column.name).name, &Variable::name);
      const std::string unit = named != options.like.end()                      ? named->unit
                               : options.like.size() == source.positions.size() ? options.like[cv].unit
                                                                                : "";
      double factor = unit_factor(column.unit, unit);
      if (factor > 0) column.unit = unit;
      if (factor == 0) factor = 1;
      if (factor != 1) column.values.scale(factor);
      column.lower *= factor;
      column.period *= factor;
      if (!source.velocities.empty() && factor != in_time)
        table.columns[source.velocities[cv]].values.scale(factor / in_time);
    }
  }
}

Timing common_timing(const std::vector<Source>& sources, double given_dt, Findings& findings) {
  const Table* const timed = leading_table(sources, true, findings);
  leading_table(sources, false, findings);
  if (given_dt > 0) {
    if (timed == nullptr) return {given_dt};
    if (std::abs(given_dt - timed->spacing) <= 1e-3 * given_dt + timed->spacing_error)
      return {given_dt, timed->time_unit};
    findings.doubt("--dt {} is used as the time between frames, though the times in {} are {:.6g} apart", given_dt,
                   timed->file, timed->spacing);
    return {given_dt};
  }
  for (const Source& source : sources) {
    const Table& table = *source.table;
    if (table.spacing_is_time || (table.rows == 1 && (timed != nullptr || &source != &sources.back()))) continue;
    const Column* const step = table.find(Role::kStep);
    if (table.spacing > 0 && step != nullptr && lower_case(step->name).starts_with("frame")) {
      findings.refuse("{} counts frames, not time: give --dt, the time between the saved frames", table.file);
    } else if (table.spacing > 0) {
      findings.refuse("{} counts steps, not time: give --dt, the time between frames (here {} x the time step)",
                      table.file, table.spacing);
    } else {
      findings.refuse("{} has no time column that advances: give --dt, the time between frames", table.file);
    }
    return {};
  }
  return timed == nullptr ? Timing{} : Timing{timed->spacing, timed->time_unit};
}

}  // namespace sdgle::files
