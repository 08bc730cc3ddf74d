#include "files/series/timing.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <set>

#include "core/text.hpp"
#include "core/units.hpp"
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

// Returns the factor. PLUMED's ps is only its default, and gives way to the options.
double convert_time(Table& table, const std::string& unit, const ReadOptions& options, Findings& findings) {
  if (table.time_unit_is_guess && !options.time_unit.empty() && usual_spelling(unit) != table.time_unit) {
    if (!options.like.empty() && is_time_unit(unit)) {
      findings.doubt(
          "{}: its times are taken to be in {}, as the model's are; if they are in PLUMED's ps, give --ignore-time and "
          "--dt",
          table.file, unit);
    }
    table.time_unit = unit;
  } else if (table.time_unit_is_guess) {
    findings.note("times are taken to be in ps, PLUMED's default; --time-unit names another");
  }
  if (table.time_unit.empty() || table.time_unit == unit) return 1;
  const double factor = unit_factor(table.time_unit, unit);
  if (factor == 0) {
    if (!options.time_unit.empty() && lower_case(unit) != lower_case(table.time_unit))
      findings.doubt("{}: its times are in {}, which cannot be converted to {}: they are taken as they are", table.file,
                     table.time_unit, unit);
    return 1;
  }
  if (factor != 1)
    findings.note("{}: its times are converted from {} to {}", table.file, usual_spelling(table.time_unit), unit);
  table.time_unit = unit;
  if (factor == 1 || !table.spacing_is_time) return factor;
  table.spacing_error *= factor;
  table.spacing = simplest_near(table.spacing * factor, table.spacing_error);
  return factor;
}

// Returns the factor, or 0 if there is none between the two units.
double convert_column(const Table& table, Column& column, const std::string& unit, Findings& findings) {
  if (column.unit.empty() || unit.empty() || column.unit == unit) return 1;
  const double factor = unit_factor(column.unit, unit);
  if (factor == 0) return 0;
  if (factor != 1) {
    findings.note("{}: {} is converted from {} to {}", table.file, column.name, usual_spelling(column.unit), unit);
    column.values.scale(factor);
  }
  column.unit = unit;
  column.lower *= factor;
  column.period *= factor;
  return factor;
}

// The model's, or else the first that a file declares.
std::string common_unit(const std::vector<Source>& sources, std::size_t cv, const Space& like) {
  const Source& first = sources.front();
  const auto named =
      std::ranges::find(like, split_unit(first.table->columns[first.positions[cv]].name).name, &Variable::name);
  std::string unit = named != like.end() ? named->unit : like.size() == first.positions.size() ? like[cv].unit : "";
  for (const Source& source : sources) {
    if (unit.empty()) unit = source.table->columns[source.positions[cv]].unit;
  }
  return unit;
}

// A window's spring is in the units of its own file, and so are the centres that the file prints.
void convert_spring(Source& source, std::size_t cv, double factor) {
  Table& table = *source.table;
  for (Column& column : table.columns) {
    if (column.kept && !centred_variable(column).empty() &&
        find_named(table, centred_variable(column)) == source.positions[cv])
      column.values.scale(factor);
  }
  if (!source.bias || cv >= std::min(source.bias->centre.size(), source.bias->stiffness.size())) return;
  Bias bias = *source.bias;
  bias.centre[cv] *= factor;
  bias.stiffness[cv] /= factor * factor;
  source.bias = std::make_shared<Bias>(std::move(bias));
}

void convert_energies(const Source& source, Findings& findings) {
  Table& table = *source.table;
  for (const std::size_t index : source.bias_energies) {
    const Column& first = table.columns[source.bias_energies[0]];
    Column& column = table.columns[index];
    const Dimension dimension = dimension_of(column.unit);
    if (dimension != Dimension::kEnergy && dimension != Dimension::kUnknown) {
      findings.refuse("{}: {} is in {}, and so is no energy: check --bias-column", table.file, column.name,
                      column.unit);
    } else if (column.unit.empty() != first.unit.empty() || convert_column(table, column, first.unit, findings) == 0) {
      findings.refuse("{}: {} and {} cannot be added, as their units are not known to agree: give both the same",
                      table.file, first.name, column.name);
    }
  }
}

}  // namespace

void bring_to_common_units(std::vector<Source>& sources, const ReadOptions& options, Findings& findings) {
  std::string time_unit = options.time_unit;
  for (const Source& source : sources) {
    if (time_unit.empty()) time_unit = source.table->time_unit;
  }
  std::vector<std::string> units(sources.empty() ? 0 : sources.front().positions.size());
  for (std::size_t cv = 0; cv < units.size(); ++cv) units[cv] = common_unit(sources, cv, options.like);
  for (Source& source : sources) {
    Table& table = *source.table;
    const double in_time = convert_time(table, time_unit, options, findings);
    convert_energies(source, findings);
    for (std::size_t cv = 0; cv < units.size(); ++cv) {
      Column& column = table.columns[source.positions[cv]];
      double factor = convert_column(table, column, units[cv], findings);
      if (factor == 0 && !options.like.empty()) {
        findings.doubt("{}: {} is in {}, which cannot be converted to the model's {}: it is taken as it is", table.file,
                       column.name, column.unit, units[cv]);
      }
      if (factor == 0) factor = 1;
      if (factor != 1) convert_spring(source, cv, factor);
      if (!source.velocities.empty() && factor != in_time)
        table.columns[source.velocities[cv]].values.scale(factor / in_time);
    }
  }
}

void keep_one_spacing(std::vector<Source>& sources, double given_dt, Findings& findings) {
  const auto agree = [](double a, double b) { return std::abs(a - b) <= 1e-3 * b; };
  std::map<std::size_t, std::vector<const Table*>> files;
  for (const Source& source : sources) files[source.file].push_back(source.table);
  std::set<const Table*> dropped;
  for (const auto& [file, tables] : files) {
    const auto change = std::ranges::adjacent_find(tables, std::not_equal_to(), &Table::step_time);
    if (change == tables.end()) continue;
    const auto alike = [&](const Table* a, const Table* b) {
      return a->spacing_is_time == b->spacing_is_time && agree(a->spacing, b->spacing);
    };
    // Of equals the later, which is more likely the production run.
    const Table* kept = nullptr;
    std::pair<bool, std::size_t> best;
    for (const Table* table : tables) {
      std::pair<bool, std::size_t> merit{table->spacing_is_time && agree(table->spacing, given_dt), 0};
      for (const Table* other : tables) merit.second += alike(table, other) ? other->rows : 0;
      if (merit >= best) std::tie(best, kept) = std::pair(merit, table);
    }
    std::size_t left_out = 0;
    for (const Table* table : tables) {
      if (alike(table, kept)) continue;
      dropped.insert(table);
      left_out += table->rows;
    }
    const auto step = [](const Table* table) {
      return table->step_time > 0 ? fmt::format("{:g}", table->step_time) : "the default";
    };
    const std::string cause =
        fmt::format("{}: the time step changes from {} to {}", kept->file, step(change[0]), step(change[1]));
    if (left_out == 0) {
      findings.note("{}, but not the time between frames; a new segment begins there", cause);
    } else {
      findings.doubt("{}, so only the {} that are {:g}{} apart are used, and {} are left out; --dt chooses the others",
                     cause, counted(best.second, "frame"), kept->spacing, kept->spacing_is_time ? "" : " steps",
                     left_out);
    }
  }
  std::erase_if(sources, [&](const Source& source) { return dropped.contains(source.table); });
}

Timing common_timing(const std::vector<Source>& sources, double given_dt, Findings& findings) {
  const Table* const timed = leading_table(sources, true, findings);
  leading_table(sources, false, findings);
  if (given_dt > 0) {
    if (timed == nullptr) return {given_dt};
    if (std::abs(given_dt - timed->spacing) <= 1e-3 * given_dt + timed->spacing_error)
      return {given_dt, timed->time_unit};
    findings.doubt(
        "--dt {} is used as the time between frames, though the times in {} are {} apart", given_dt, timed->file,
        trimmed(fmt::format("{:.6g} {}", timed->spacing, timed->time_unit_is_guess ? "" : timed->time_unit)));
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
