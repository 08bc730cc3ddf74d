#include "files/names.hpp"

#include <algorithm>
#include <charconv>
#include <initializer_list>
#include <map>
#include <numbers>
#include <set>

#include "core/text.hpp"

namespace sdgle::files {
namespace {

using Words = std::initializer_list<std::string_view>;

bool is_one_of(std::string_view word, Words words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

bool starts_with_any(std::string_view word, Words prefixes) {
  return std::any_of(prefixes.begin(), prefixes.end(), [&](auto prefix) { return word.starts_with(prefix); });
}

// "bias", "metad.rbias", "bias(d)", "restraint_bias"; but not "unbiased".
bool names_a_bias(std::string_view name) {
  const std::size_t end = name.rfind("bias");
  return end != std::string_view::npos && (end + 4 == name.size() || name[end + 4] < 'a' || name[end + 4] > 'z');
}

// Colvars names its further outputs PREFIX_CV, but a CV may begin so too, as r_ee does.
Role role_in_colvars(std::string_view name, const Table& table) {
  if (starts_with_any(name, {"E_", "fa_"})) return Role::kBias;
  if (starts_with_any(name, {"x0_", "W_"})) return Role::kRestraint;
  const bool of_a_cv = starts_with_any(name, {"ft_", "fs_", "vr_", "Ep_", "Ek_"}) ||
                       (name.starts_with("r_") && find_named(table, name.substr(2)));
  return of_a_cv ? Role::kAuxiliary : Role::kData;
}

// The pull code's "1 ref", and PLUMED's components of a restraint.
bool names_a_restraint(std::string_view name) {
  const bool component = name.find('.') != std::string_view::npos;
  return name.ends_with(" ref") || (component && (name.ends_with(".force2") || name.ends_with("work") ||
                                                  name.ends_with("_cntr") || name.ends_with("_kappa")));
}

Role role_of_name(const NameAndUnit& written, std::size_t index) {
  const std::string name = lower_case(written.name);
  if (is_one_of(name, {"time", "v_time", "simtime", "simulation time"})) return Role::kTime;
  if (name == "t" && is_time_unit(written.unit)) return Role::kTime;
  if (is_one_of(name, {"step", "steps", "step nr.", "timestep", "v_step", "frame", "frames"})) return Role::kStep;
  // The index that pandas and R write.
  if (index == 0 && is_one_of(name, {"", "index", "unnamed: 0"})) return Role::kStep;
  if (is_one_of(name, {"walker", "walker_id", "replica", "replica_id", "run", "traj", "trajectory", "segment"})) {
    return Role::kWalker;
  }
  if (is_one_of(name, {"progress", "speed", "elapsed time", "time remaining", kAverageName})) return Role::kAuxiliary;
  if (names_a_restraint(name)) return Role::kRestraint;
  return names_a_bias(name) ? Role::kBias : Role::kData;
}

// PLUMED names the output of an action LABEL.component, and an action with a LABEL.bias is a bias.
void mark_bias_components(Table& table) {
  const auto label = [](const Column& column) { return column.name.substr(0, column.name.rfind('.') + 1); };
  std::set<std::string> labels;
  for (const Column& column : table.columns) {
    if (column.role == Role::kBias && !label(column).empty()) labels.insert(label(column));
  }
  for (Column& column : table.columns) {
    if ((column.role == Role::kData || column.role == Role::kRestraint) && labels.contains(label(column)))
      column.role = Role::kAuxiliary;
  }
}

}  // namespace

NameAndUnit split_unit(std::string_view written) {
  const bool bracketed = written.ends_with(')') || written.ends_with(']');
  const std::size_t mark = bracketed ? written.rfind(written.ends_with(')') ? '(' : '[') : written.find_last_of("_/");
  if (mark == std::string_view::npos) return {std::string(written), ""};
  const std::string_view name = trimmed(written.substr(0, mark));
  const std::string_view unit = trimmed(written.substr(mark + 1, written.size() - mark - (bracketed ? 2 : 1)));
  const bool known = full_turn_in(unit) > 0 || (written.ends_with(']') && unit_factor(unit, "nm") > 0) ||
                     (is_time_unit(unit) && is_one_of(lower_case(name), {"time", "t"}));
  const bool set_apart = bracketed && (mark == 0 || written[mark - 1] == ' ');
  if (!known && !set_apart) return {std::string(written), ""};
  return {std::string(name), std::string(unit)};
}

bool is_time_unit(std::string_view unit) { return unit_factor(unit, "s") > 0; }

double unit_factor(std::string_view from, std::string_view to) {
  using Sizes = std::map<std::string, double>;
  static const Sizes times{{"fs", 1}, {"ps", 1e3}, {"ns", 1e6}, {"us", 1e9}, {"µs", 1e9}, {"ms", 1e12}, {"s", 1e15}};
  static const Sizes lengths{{"pm", 1},         {"bohr", 52.917721}, {"a", 100},  {"Å", 100},  {"å", 100},
                             {"angstrom", 100}, {"ang", 100},        {"nm", 1e3}, {"um", 1e6}, {"µm", 1e6}};
  if (full_turn_in(from) > 0) return full_turn_in(to) / full_turn_in(from);
  for (const Sizes* sizes : {&times, &lengths}) {
    if (sizes->contains(lower_case(from)) && sizes->contains(lower_case(to)))
      return sizes->at(lower_case(from)) / sizes->at(lower_case(to));
  }
  return 0;
}

double full_turn_in(std::string_view unit) {
  const std::string lower = lower_case(unit);
  if (is_one_of(lower, {"deg", "deg.", "degree", "degrees", "°"})) return 360;
  return is_one_of(lower, {"rad", "radian", "radians"}) ? 2 * std::numbers::pi : 0;
}

void interpret_names(Table& table) {
  std::set<std::string> taken;
  for (std::size_t index = 0; index < table.columns.size(); ++index) {
    Column& column = table.columns[index];
    column.name = as_utf8(column.name);
    std::replace_if(
        column.name.begin(), column.name.end(), [](unsigned char character) { return character < ' '; }, ' ');
    const NameAndUnit written = split_unit(column.name);
    if (!written.unit.empty()) column.unit = written.unit;
    if (table.named) column.role = role_of_name(written, index);
    if (column.role == Role::kData && table.format == kColvarsFormat) column.role = role_in_colvars(column.name, table);
    if (written.name.empty()) column.name = fmt::format("col{}", index);
    while (!taken.insert(column.name).second) column.name += fmt::format("_{}", index);
  }
  mark_bias_components(table);
}

std::optional<std::size_t> find_named(const Table& table, std::string_view name) {
  for (std::size_t index = 0; index < table.columns.size(); ++index) {
    if (table.columns[index].name == name) return index;
  }
  const std::string wanted = lower_case(name);
  std::optional<std::size_t> found;
  for (std::size_t index = 0; index < table.columns.size(); ++index) {
    const std::string written = lower_case(table.columns[index].name);
    if (written != wanted && split_unit(written).name != wanted) continue;
    if (found) return std::nullopt;
    found = index;
  }
  return found;
}

std::optional<std::size_t> locate(const Table& table, const Table& first_of_file, std::string_view request) {
  if (const auto index = find_named(table, request)) return index;
  std::size_t position = 0;
  const auto [end, problem] = std::from_chars(request.data(), request.data() + request.size(), position);
  if (problem != std::errc() || end != request.data() + request.size()) return std::nullopt;
  if (position >= first_of_file.columns.size() || find_named(first_of_file, request)) return std::nullopt;
  return find_named(table, first_of_file.columns[position].name);
}

void choose_kept_columns(Table& table, const Table& first_of_file, const ReadOptions& options) {
  const auto keep = [&](std::optional<std::size_t> index, bool single) {
    if (!index || table.columns[*index].kept) return;
    table.columns[*index].kept = true;
    table.columns[*index].values = Values(single);
  };
  for (const std::string& request : options.bias_columns) {
    const auto index = locate(table, first_of_file, request);
    if (index && !table.columns[*index].is_clock()) table.columns[*index].role = Role::kBias;
    keep(index, false);
  }
  for (const std::string& request : options.columns) keep(locate(table, first_of_file, request), false);
  for (const Variable& variable : options.like) keep(find_named(table, variable.name), false);
  if (table.may_have_time) {
    for (std::size_t index = 0; index < std::min<std::size_t>(2, table.columns.size()); ++index) {
      if (table.columns[index].role == Role::kData && (index == 0 || table.first_is_whole || !table.named))
        keep(index, false);
    }
    keep(find_named(table, "t"), false);
  }
  for (const std::string& request : options.velocity_columns) keep(locate(table, first_of_file, request), true);
  for (const std::string& request : options.columns) {
    const auto index = locate(table, first_of_file, request);
    if (index) keep(find_named(table, fmt::format("{}{}", kVelocityPrefix, table.columns[*index].name)), true);
  }
  for (std::size_t index = 0; index < table.columns.size(); ++index) {
    const Role role = table.columns[index].role;
    if (role == Role::kData ? options.columns.empty() : role != Role::kAuxiliary)
      keep(index, role == Role::kBias || role == Role::kRestraint);
  }
}

}  // namespace sdgle::files
