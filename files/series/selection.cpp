#include "files/series/selection.hpp"

#include <algorithm>
#include <cmath>
#include <map>
#include <optional>
#include <set>

#include "core/error.hpp"
#include "core/limits.hpp"
#include "core/text.hpp"
#include "files/names.hpp"
#include "files/series/guesses.hpp"

namespace sdgle::files {
namespace {

using Requests = std::vector<std::string>;

// What one file suggests.
struct Suggestion {
  Requests positions;
  std::map<std::string, std::string> velocity_of;
};

const Table& longest_table(const FileTables& tables) {
  return *std::max_element(tables.begin(), tables.end(),
                           [](const Table& a, const Table& b) { return a.rows < b.rows; });
}

// Time reversal leaves the steps of one position uncorrelated with any other position, so a clear correlation marks a
// velocity. Returns it, or 0.
double evidence_of_derivative(const Table& table, const Column& position, const Column& rate) {
  if (position.bad_cells > 0 || rate.bad_cells > 0) return 0;
  Series series;
  series.reserve(table.runs.size());
  for (const Run& run : table.runs) series.push_back({&position.values, &rate.values, run});
  series = thinned(series, 20'000);
  // The period is not known yet, so steps that may be wraps are left out.
  const Agreement sums = compare_with_velocities(series, {}, 4 * measure_motion(series, {}).mean_step);
  const double correlation = sums.correlation();
  // Coarse frames leave only a trace of it, which counts where the mean is 0, as a velocity's is.
  double total = 0;
  for (const Stretch& stretch : series) {
    for (std::size_t row = stretch.rows.first; row < stretch.rows.end(); ++row) total += rate.values[row];
  }
  const double least = total * total < 16 * sums.speeds ? std::min(0.4, 10 / std::sqrt(sums.steps + 1)) : 0.4;
  const bool clear = sums.steps >= 2000 ? correlation > least : sums.steps >= 20 && correlation > 0.95;
  return clear ? correlation : 0;
}

Suggestion suggest_columns(const FileTables& tables, const ReadOptions& options) {
  const Table& table = longest_table(tables);
  std::set<std::string> rates;
  for (const std::string& request : options.velocity_columns) {
    if (const auto index = locate(table, tables.front(), request)) rates.insert(table.columns[*index].name);
  }
  std::vector<const Column*> candidates;
  // Where a force is all that there is, check_forces() says what to do.
  const Role wanted = table.find(Role::kData) != nullptr ? Role::kData : Role::kForce;
  for (const Column& column : table.columns) {
    const auto has_it = [&](const Table& other) { return &other == &table || find_named(other, column.name); };
    if (column.role == wanted && std::all_of(tables.begin(), tables.end(), has_it)) candidates.push_back(&column);
  }
  Suggestion suggestion;
  const bool few = candidates.size() <= 3 * limits::kVariables;
  for (std::size_t first = 0; first < candidates.size(); ++first) {
    const Column& column = *candidates[first];
    const bool is_rate = rates.contains(column.name);
    if (!is_rate) suggestion.positions.push_back(column.name);
    // The derivative of a velocity is a force, and no CV either; but so near is a position to a force that it takes
    // more.
    double best = is_rate ? 0.9 : 0;
    const Column* derivative = nullptr;
    for (std::size_t second = first + 1; few && second < candidates.size(); ++second) {
      const bool by_name = table.ends_in_velocities
                               ? second == first + candidates.size() / 2
                               : candidates[second]->name == fmt::format("{}{}", kVelocityPrefix, column.name) &&
                                     could_be_velocity(*candidates[second]);
      if (table.ends_in_velocities && !by_name) continue;
      const double evidence = by_name ? 2 : evidence_of_derivative(table, column, *candidates[second]);
      if (evidence <= best) continue;
      best = evidence;
      derivative = candidates[second];
    }
    if (derivative != nullptr && rates.insert(derivative->name).second)
      suggestion.velocity_of[column.name] = derivative->name;
  }
  return suggestion;
}

bool has_all(const Table& table, const Requests& names) {
  return std::all_of(names.begin(), names.end(), [&](const std::string& name) { return find_named(table, name); });
}

// The file's own suggestion gives way to the names of the first file, or of a model.
void follow_names(Suggestion& suggestion, const FileTables& tables, const Requests& names, bool names_are_given) {
  const Table& table = longest_table(tables);
  const bool by_position = !(table.named && names_are_given) && suggestion.positions.size() == names.size();
  if (!by_position && !names.empty() && has_all(table, names)) suggestion.positions = names;
}

bool has_column(const FileTables& tables, const std::string& request) {
  return std::ranges::any_of(tables,
                             [&](const Table& table) { return locate(table, tables.front(), request).has_value(); });
}

[[noreturn]] void fail_on_unknown_column(const FileTables& tables, std::string_view request) {
  Requests known;
  for (const Column& column : tables.front().columns) known.push_back(fmt::format("{} {}", known.size(), column.name));
  fail<UsageError>("{} has no column {}; its columns are {}", tables.front().file, quoted_excerpt(request),
                   listed(known));
}

std::optional<std::vector<std::size_t>> locate_all(const Table& table, const FileTables& tables,
                                                   const Requests& requests) {
  std::vector<std::size_t> indices;
  for (const std::string& request : requests) {
    const auto index = locate(table, tables.front(), request);
    if (!index) return std::nullopt;
    indices.push_back(*index);
  }
  return indices;
}

std::vector<std::size_t> suggested_velocities(const Source& source, const Suggestion& suggestion) {
  std::vector<std::size_t> indices;
  for (const std::size_t position : source.positions) {
    const std::string& name = source.table->columns[position].name;
    const auto found = suggestion.velocity_of.find(name);
    const auto index =
        find_named(*source.table,
                   found != suggestion.velocity_of.end() ? found->second : fmt::format("{}{}", kVelocityPrefix, name));
    if (!index || std::count(source.positions.begin(), source.positions.end(), *index) > 0) return {};
    if (found == suggestion.velocity_of.end() && !could_be_velocity(source.table->columns[*index])) return {};
    indices.push_back(*index);
  }
  return indices;
}

// A record may lack some of its values.
void require_usable_columns(const Source& source, bool is_record) {
  std::set<std::size_t> used;
  for (const std::vector<std::size_t>* indices : {&source.positions, &source.velocities, &source.bias_energies}) {
    for (const std::size_t index : *indices) {
      const Column& column = source.table->columns[index];
      if (column.is_clock()) {
        fail<UsageError>("{}: column {} ({}) is the {}, not a CV; positions count from 0 and include it",
                         source.table->file, index, column.name, column.role == Role::kTime ? "time" : "step");
      }
      if (!used.insert(index).second) fail<UsageError>("the column {} is asked for twice", column.name);
      if (!column.kept) fail<UsageError>("{}: name the column {} in --columns", source.table->file, column.name);
      if (!is_record || source.positions != std::vector{index} || 2 * column.bad_cells > source.table->rows)
        require_numbers(*source.table, column);
    }
  }
}

void check_forces(const Source& source, bool were_asked_for, Findings& findings) {
  const Table& table = *source.table;
  const std::string file = lower_case(std::filesystem::path(table.file).filename().string());
  for (const std::size_t index : source.positions) {
    const Column& column = table.columns[index];
    const bool is_force = column.role == Role::kForce || column.role == Role::kBiasForce;
    const bool is_pulled = table.format == kGraceFormat || has_word(file, {"pullf"});
    const std::string_view other =
        is_pulled ? "give the pullx.xvg of the same run" : "give the positions that it acts on";
    if (is_force && !were_asked_for) {
      findings.refuse("{}: {} is a force, and no CV: {}, or name it in --columns if it is the coordinate after all",
                      table.file, column.name, other);
    } else if (is_force && is_pulled) {
      findings.doubt("{}: {} is a force, so a model would not be of the pulled coordinate: {}", table.file, column.name,
                     other);
    } else if (is_force) {
      findings.note("{} is a force, and is a CV as that was asked for", column.name);
    } else if (has_word(file, {"pullf"}) && column.unit.empty() && column.name.starts_with("col")) {
      findings.doubt("{}: by its name it holds the pull code's force, which is no CV: {}", table.file, other);
    }
  }
}

void add_sources(FileTables& tables, const Suggestion& suggestion, const ReadOptions& options, bool is_window,
                 std::vector<Source>& sources, Findings& findings) {
  const Requests& asked = options.velocity_columns;
  const bool none = asked.size() == 1 && lower_case(asked[0]) == "none";
  Requests wanted = suggestion.positions;
  if (!none) wanted.insert(wanted.end(), asked.begin(), asked.end());
  for (const std::string& request : wanted) {
    if (!has_column(tables, request)) fail_on_unknown_column(tables, request);
  }
  const std::size_t count = suggestion.positions.size();
  if (count == 0) fail("{} has no column that could be a CV: name one with --columns", tables.front().file);
  if (wanted.size() != count && wanted.size() != 2 * count) {
    fail<UsageError>("--velocity-columns names {} for {} ({}): give one for each", counted(asked.size(), "column"),
                     counted(count, "CV"), listed(suggestion.positions));
  }
  std::size_t left_out = 0;
  const std::size_t sources_before = sources.size();
  for (Table& table : tables) {
    const auto indices = locate_all(table, tables, wanted);
    if (!indices) {
      left_out += table.rows;
      continue;
    }
    const auto middle = indices->begin() + static_cast<std::ptrdiff_t>(count);
    Source source{&table, {indices->begin(), middle}, {middle, indices->end()}};
    if (asked.empty()) source.velocities = suggested_velocities(source, suggestion);
    for (const std::string& request : options.bias_columns) {
      if (const auto index = locate(table, tables.front(), request)) source.bias_energies.push_back(*index);
    }
    require_usable_columns(source, options.is_record);
    check_forces(source, !options.columns.empty(), findings);
    if (!options.bias_columns.empty() && source.bias_energies.empty() && !is_window)
      findings.note("{}: it has no column {}, and is taken as unbiased", table.file, listed(options.bias_columns));
    sources.push_back(std::move(source));
  }
  if (sources.size() == sources_before) fail("no header of {} has all of {}", tables.front().file, listed(wanted));
  if (left_out > 0) {
    findings.doubt("{}: {} stand under a header without all of {}, and are left out", tables.front().file,
                   counted(left_out, "frame"), listed(wanted));
  }
}

Requests position_names(const Source& source) {
  Requests names;
  for (const std::size_t index : source.positions) {
    // The same CV may come in another unit.
    const Column& column = source.table->columns[index];
    const std::string bare = split_unit(column.name).name;
    names.push_back(find_named(*source.table, bare) == index ? bare : column.name);
  }
  return names;
}

void require_same_variables(const Source& first, const Source& other, bool were_asked_for, Findings& findings) {
  const std::string ours = listed(position_names(first));
  const std::string theirs = listed(position_names(other));
  const bool renamed = first.table->named && other.table->named && lower_case(ours) != lower_case(theirs);
  if (first.positions.size() != other.positions.size() || (renamed && !were_asked_for)) {
    fail("{} has the CVs {}, but {} has {}: choose them with --columns", first.table->file, ours, other.table->file,
         theirs);
  }
  if (renamed) findings.doubt("{} of {} are taken to be {} of {}", theirs, other.table->file, ours, first.table->file);
}

}  // namespace

std::vector<Source> select_columns(std::vector<FileTables>& files, const ReadOptions& options, Findings& findings) {
  for (const std::string& request : options.bias_columns) {
    if (std::ranges::none_of(files, [&](const FileTables& tables) { return has_column(tables, request); }))
      fail_on_unknown_column(files.front(), request);
  }
  Requests names;
  for (const Variable& variable : options.like) names.push_back(variable.name);
  bool names_are_given = true;
  std::vector<Source> sources;
  for (FileTables& tables : files) {
    Suggestion suggestion{options.columns};
    if (options.columns.empty()) {
      suggestion = suggest_columns(tables, options);
      follow_names(suggestion, tables, names, names_are_given);
    }
    const std::size_t earlier = sources.size();
    const std::size_t file = &tables - files.data();
    add_sources(tables, suggestion, options, file < options.biases.size(), sources, findings);
    for (Source& source : std::span(sources).subspan(earlier)) {
      source.file = file;
      if (file < options.biases.size()) source.bias = options.biases[file];
    }
    require_same_variables(sources.front(), sources.back(), !options.columns.empty(), findings);
    names = position_names(sources.front());
    names_are_given = sources.front().table->named;
  }
  return sources;
}

}  // namespace sdgle::files
