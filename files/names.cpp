#include "files/names.hpp"

#include <algorithm>
#include <charconv>
#include <initializer_list>
#include <numbers>
#include <set>

#include "core/error.hpp"
#include "core/text.hpp"
#include "core/units.hpp"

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

bool ends_with_any(std::string_view word, Words endings) {
  return std::any_of(endings.begin(), endings.end(), [&](auto ending) { return word.ends_with(ending); });
}

// Colvars names its further outputs PREFIX_CV, but a CV may begin so too, as r_ee does.
Role role_in_colvars(std::string_view name, const Table& table) {
  if (name.starts_with("E_")) return Role::kBias;
  if (name.starts_with("fa_")) return Role::kBiasForce;
  if (starts_with_any(name, {"x0_", "W_"})) return Role::kRestraint;
  if (starts_with_any(name, {"ft_", "fs_", "fr_"})) return Role::kForce;
  // An extended coordinate, and ABMD's reference.
  if (starts_with_any(name, {"r_", "ref_"}) && find_named(table, name.substr(name.find('_') + 1)))
    return Role::kBookkeeping;
  return starts_with_any(name, {"vr_", "Ep_", "Ek_"}) ? Role::kAuxiliary : Role::kData;
}

// Beside its coordinate "1", the pull code prints the components "1 dZ" and the groups' places "1 g 2 Z". Its older
// releases print only "1 dZ", which is then the coordinate, and the reference group's "0 Z".
Role role_in_pull_output(std::string_view name, const Table& table) {
  const std::string_view number = name.substr(0, name.find(' '));
  if (number.empty() || number.find_first_not_of("0123456789") != std::string_view::npos) return Role::kData;
  const auto is_component = [](std::string_view other) { return ends_with_any(other, {" dX", " dY", " dZ"}); };
  const bool is_place = ends_with_any(name, {" X", " Y", " Z"});
  const auto supersedes = [&](const Column& other) {
    return (other.name == number && (is_place || is_component(name))) || (is_place && is_component(other.name));
  };
  return std::ranges::any_of(table.columns, supersedes) ? Role::kAuxiliary : Role::kData;
}

// PLUMED's LABEL.component, of the actions that are biases.
Role role_of_component(std::string_view name) {
  if (name.find('.') == std::string_view::npos) return Role::kData;
  if (ends_with_any(name, {".force2", "work", "_cntr", "_kappa"})) return Role::kRestraint;
  const bool kept_by_a_bias = ends_with_any(name, {".rct", ".zed", ".neff", ".nker", ".nlker", ".nlsteps", ".acc",
                                                   ".pace", "_min", "_fict", "_vfict", "_coupling"});
  return kept_by_a_bias ? Role::kBookkeeping : Role::kData;
}

Role role_of_name(const NameAndUnit& written, std::size_t index) {
  const std::string name = lower_case(written.name);
  if (is_one_of(name, {"time", "v_time", "simtime", "simulation time", "times"})) return Role::kTime;
  if (name == "t" && is_time_unit(written.unit)) return Role::kTime;
  if (is_one_of(name, {"step", "steps", "step nr.", "timestep", "v_step", "frame", "frames"})) return Role::kStep;
  // The index that pandas and R write.
  if (index == 0 && is_one_of(name, {"", "index", "unnamed: 0"})) return Role::kStep;
  if (is_one_of(name, {"walker", "walker_id", "replica", "replica_id", "run", "traj", "trajectory", "segment"})) {
    return Role::kWalker;
  }
  if (is_one_of(name, {"elapsed time", "time remaining", kAverageName})) return Role::kAuxiliary;
  if ((name == "progress" && written.unit == "%") || (name == "speed" && written.unit == "ns/day"))
    return Role::kAuxiliary;
  if (name.ends_with(" ref")) return Role::kRestraint;
  if (const Role role = role_of_component(name); role != Role::kData) return role;
  const bool is_force = has_word(name, {"force", "forces", "fx", "fy", "fz", "pullf", "torque"});
  if (names_a_bias(name)) return is_force ? Role::kBiasForce : Role::kBias;
  return is_force ? Role::kForce : Role::kData;
}

// An action with a LABEL.bias is a bias, and its other components add nothing to that, unless they show that it moves.
void mark_bias_components(Table& table) {
  std::set<std::string_view> labels;
  for (const Column& column : table.columns) {
    if (column.role == Role::kBias && label_of(column.name) != column.name) labels.insert(label_of(column.name));
  }
  for (Column& column : table.columns) {
    if (column.role != Role::kBias && label_of(column.name) != column.name && labels.contains(label_of(column.name)))
      column.role = ends_with_any(column.name, {"_cntr", "_kappa", "work"}) ? Role::kDriving : Role::kAuxiliary;
  }
}

// "bias_kcal" and "x_nm" keep their names, which split_unit() does not cut.
std::string unit_in_ending(std::string_view name) {
  for (std::size_t mark = name.find_first_of("_/"); mark < name.size(); mark = name.find_first_of("_/", mark + 1)) {
    const std::string_view ending = name.substr(mark + 1);
    std::string unit = usual_spelling(ending);
    if (is_one_of(unit, {"nm", "µm", "kJ/mol", "kcal/mol", "eV", "pN"}) || dimension_of(ending) == Dimension::kForce ||
        is_one_of(lower_case(ending), {"kt", "kbt", "angstrom"}))
      return unit;
  }
  return "";
}

void take_unit_of_name(Column& column, const NameAndUnit& written) {
  const bool bracketed = column.name.ends_with(')') || column.name.ends_with(']');
  if (!bracketed && !column.unit.empty()) return;
  const std::string unit = written.unit.empty() ? unit_in_ending(column.name) : written.unit;
  if (unit.empty()) return;
  column.unit = unit;
  column.unit_is_guess = !bracketed && !is_time_unit(unit);
}

}  // namespace

NameAndUnit split_unit(std::string_view written) {
  const bool bracketed = written.ends_with(')') || written.ends_with(']');
  const std::size_t mark = bracketed ? written.rfind(written.ends_with(')') ? '(' : '[') : written.find_last_of("_/");
  if (mark == std::string_view::npos) return {std::string(written), ""};
  const std::string_view name = trimmed(written.substr(0, mark));
  const std::string_view unit = trimmed(written.substr(mark + 1, written.size() - mark - (bracketed ? 2 : 1)));
  const Dimension dimension = dimension_of(unit);
  // "d(a)" is more likely a function of a than a length in ångströms.
  const bool known = dimension == Dimension::kTime
                         ? is_one_of(lower_case(name), {"time", "times", "t", "dt"})
                         : dimension == Dimension::kAngle || (dimension != Dimension::kUnknown && bracketed &&
                                                              (written.ends_with(']') || unit != "a"));
  const bool set_apart = bracketed && (mark == 0 || written[mark - 1] == ' ');
  if (!known && !set_apart) return {std::string(written), ""};
  return {std::string(name), std::string(unit)};
}

bool is_time_unit(std::string_view unit) { return dimension_of(unit) == Dimension::kTime; }

double unit_factor(std::string_view from, std::string_view to) { return conversion_factor(from, to); }

double full_turn_in(std::string_view unit) {
  if (dimension_of(unit) != Dimension::kAngle) return 0;
  return usual_spelling(unit) == "deg" ? 360 : 2 * std::numbers::pi;
}

std::string_view label_of(std::string_view name) { return name.substr(0, name.rfind('.')); }

bool has_word(std::string_view name, Words words) {
  const std::string lower = lower_case(name);
  constexpr std::string_view kLetters = "abcdefghijklmnopqrstuvwxyz";
  for (std::size_t first = lower.find_first_of(kLetters); first < lower.size();) {
    const std::size_t end = std::min(lower.find_first_not_of(kLetters, first), lower.size());
    if (is_one_of(std::string_view(lower).substr(first, end - first), words)) return true;
    first = lower.find_first_of(kLetters, end);
  }
  return false;
}

std::string_view centred_variable(const Column& column) {
  const std::string_view name = column.name;
  if (column.role != Role::kRestraint && column.role != Role::kDriving) return "";
  if (name.starts_with("x0_")) return name.substr(3);
  if (name.ends_with(" ref")) return name.substr(0, name.size() - 4);
  if (name.ends_with("_cntr")) return name.substr(0, name.size() - 5).substr(name.find('.') + 1);
  return "";
}

void interpret_names(Table& table) {
  std::set<std::string> taken;
  for (std::size_t index = 0; index < table.columns.size(); ++index) {
    Column& column = table.columns[index];
    column.name = as_utf8(column.name);
    std::replace_if(
        column.name.begin(), column.name.end(), [](unsigned char character) { return character < ' '; }, ' ');
    for (const auto& [wide, plain] : {std::pair<std::string_view, const char*>("（", "("), {"）", ")"}}) {
      if (const std::size_t at = column.name.rfind(wide); at != std::string::npos)
        column.name.replace(at, wide.size(), plain);
    }
    const NameAndUnit written = split_unit(column.name);
    take_unit_of_name(column, written);
    if (table.named) column.role = role_of_name(written, index);
    if (column.role == Role::kData && table.format == kColvarsFormat) column.role = role_in_colvars(column.name, table);
    if (column.role == Role::kData && table.format == kGraceFormat)
      column.role = role_in_pull_output(column.name, table);
    if (dimension_of(column.unit) == Dimension::kForce && (column.role == Role::kData || column.role == Role::kBias))
      column.role = column.role == Role::kBias ? Role::kBiasForce : Role::kForce;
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
    if (!index) continue;
    Column& column = table.columns[*index];
    if (column.role == Role::kBiasForce || column.role == Role::kForce) {
      fail<UsageError>("{}: the column {} is a force, but --bias-column needs the bias's energy{}", table.file,
                       column.name,
                       table.format == kColvarsFormat
                           ? ", which outputEnergy prints as E_NAME. For ABF give its .pmf as --free-energy"
                           : "");
    }
    if (!column.is_clock()) column.role = Role::kBias;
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
    if (role == Role::kData || role == Role::kForce ? options.columns.empty() : role != Role::kAuxiliary)
      keep(index, table.columns[index].shows_a_bias());
  }
}

}  // namespace sdgle::files
