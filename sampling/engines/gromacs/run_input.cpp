#include "sampling/engines/gromacs/run_input.hpp"

#include <algorithm>
#include <charconv>
#include <cmath>
#include <numbers>
#include <set>
#include <sstream>

#include "core/md_units.hpp"
#include "core/progress.hpp"
#include "sampling/engines/gromacs/equilibrium_checks.hpp"
#include "sampling/engines/recording.hpp"

namespace sdgle {
namespace {

bool has_thermostat(const Mdp& mdp) {
  return mdp.choice("integrator", "md") == "sd" || mdp.choice("tcoupl", "no") != "no";
}

double mdp_temperature(const Mdp& mdp, double given) {
  if (!has_thermostat(mdp)) {
    if (given <= 0) mdp.refuse("tcoupl", "without a thermostat, set `temperature` in the [system] table");
    return given;
  }
  const std::vector<double> all = mdp.numbers("ref-t");
  if (all.empty() || all.front() <= 0 || std::ranges::min(all) != std::ranges::max(all)) {
    mdp.refuse("ref-t", "every group needs the same temperature, above 0");
  }
  if (given > 0 && std::abs(given - all.front()) > 1e-6 * given) {
    mdp.refuse("ref-t", fmt::format("the configuration says {} K; make them agree, or leave `temperature` out", given));
  }
  return all.front();
}

std::string pull_key(std::size_t coordinate, std::string_view name) {
  return fmt::format("pull-coord{}-{}", coordinate, name);
}

std::string atom_group(std::size_t atom) { return fmt::format("sdgle_atom_{}", atom); }

std::set<std::size_t> atoms_in(const std::vector<AtomicVariable>& variables) {
  std::set<std::size_t> atoms;
  for (const AtomicVariable& cv : variables) atoms.insert(cv.atoms.begin(), cv.atoms.end());
  return atoms;
}

// The pull code takes a pair of groups for each vector. Those of an angle both start at its vertex.
std::vector<std::size_t> pull_vectors(const AtomicVariable& cv) {
  const std::vector<std::size_t>& a = cv.atoms;
  if (cv.geometry() == Geometry::kDihedral) return {a[0], a[1], a[1], a[2], a[2], a[3]};
  if (cv.geometry() == Geometry::kAngle) return {a[1], a[0], a[1], a[2]};
  return a;
}

// What the pull code reads and prints, per unit of sdgle's.
double pull_scale(const AtomicVariable& cv) {
  return cv.geometry() == Geometry::kDistance ? 1 : md_units::kDegreesPerRadian;
}

// grompp's seeds are ints, and −1 asks for a random one.
std::uint64_t gromacs_seed(std::uint64_t seed) { return seed % 2147483647; }

}  // namespace

GromacsInput::GromacsInput(Mdp mdp, std::vector<AtomicVariable> variables, double temperature)
    : mdp_(std::move(mdp)), variables_(std::move(variables)) {
  check_equilibrium_dynamics(mdp_);
  temperature_ = mdp_temperature(mdp_, temperature);
  system_ = atomic_system(variables_, temperature_, mdp_.number("dt", 0.001));
  keep_or_drop_user_pulling();
  add_pull_coordinates();
  // The last two are old names of nstxout-compressed and continuation.
  for (const char* key : {"tinit", "init-step", "nstfout", "gen-", "nstxtcout", "unconstrained-start"}) {
    mdp_.erase_all(key);
  }
  for (const char* key : {"nstlog", "nstenergy", "nstxout-compressed", "pull-nstfout"}) mdp_.set(key, 0);
}

void GromacsInput::set_atom_count(std::size_t count) {
  system_.heat_capacity = has_thermostat(mdp_) ? 0 : 3 * static_cast<double>(count);
}

// Pull coordinates that push belong to the system, like a wall; those that only watch do not.
void GromacsInput::keep_or_drop_user_pulling() {
  const double count = mdp_.choice("pull", "no") == "no" ? 0 : mdp_.number("pull-ncoords", 1);
  if (count < 0 || count > 1e4) mdp_.refuse("pull-ncoords", "expected a count of pull coordinates");
  for (std::size_t c = 1; c <= static_cast<std::size_t>(count); ++c) {
    if (mdp_.number(pull_key(c, "k"), 0) == 0 && mdp_.choice(pull_key(c, "type"), "umbrella") != "constraint") continue;
    if (mdp_.number(pull_key(c, "rate"), 0) != 0) {
      mdp_.refuse(pull_key(c, "rate"), "a moving restraint keeps the system out of equilibrium; remove it");
    }
    if (mdp_.choice(pull_key(c, "start"), "no") != "no") {
      mdp_.refuse(pull_key(c, "start"), "the restraint would move with every run; give its place as init instead");
    }
    warn(
        fmt::format("pull coordinate {} of {} acts in every run, so the model will include it; set its k to 0 if not "
                    "meant",
                    c, mdp_.source()));
    user_coordinates_ = static_cast<std::size_t>(count);
  }
  if (user_coordinates_ == 0) mdp_.erase_all("pull");
  for (const char* key : {"pull-print", "pull-xout-average", "pull-fout-average"}) mdp_.erase_all(key);
}

void GromacsInput::add_pull_coordinates() {
  auto groups = static_cast<std::size_t>(user_coordinates_ > 0 ? mdp_.number("pull-ngroups", 1) : 0);
  std::map<std::size_t, std::size_t> group_of;
  for (const std::size_t atom : atoms_in(variables_)) {
    group_of[atom] = ++groups;
    mdp_.erase_all(fmt::format("pull-group{}-weights", groups));
    mdp_.set(fmt::format("pull-group{}-name", groups), atom_group(atom));
  }
  std::size_t coordinate = user_coordinates_;
  for (const AtomicVariable& cv : variables_) {
    std::string members;
    for (const std::size_t atom : pull_vectors(cv)) members += fmt::format("{} ", group_of[atom]);
    mdp_.set(pull_key(++coordinate, "groups"), members);
    mdp_.set(pull_key(coordinate, "type"), "umbrella");
    mdp_.set(pull_key(coordinate, "geometry"), name_of(cv.geometry()));
    mdp_.set(pull_key(coordinate, "dim"), "Y Y Y");
    mdp_.set(pull_key(coordinate, "start"), "no");
    for (const char* name : {"k", "init", "rate"}) mdp_.set(pull_key(coordinate, name), 0);
  }
  mdp_.set("pull", "yes");
  mdp_.set("pull-ngroups", groups);
  mdp_.set("pull-ncoords", coordinate);
}

void GromacsInput::restrain(Mdp& mdp, const Run& run) const {
  const double duration = static_cast<double>(run.steps()) * system_.time_step;
  for (std::size_t cv = 0; cv < variables_.size(); ++cv) {
    double from = run.restraint.from[cv];
    double to = run.restraint.to[cv];
    if (system_.space[cv].periodic()) {
      // grompp wants the start within ±180°; mdrun wraps the moving centre itself.
      const double shift = system_.space[cv].wrap(from) - from;
      from += shift;
      to += shift;
    } else {
      // mdrun stops if rounding takes the centre below 0, or an angle above 180°.
      constexpr double kMargin = 1e-5;
      const double most = variables_[cv].geometry() == Geometry::kAngle ? std::numbers::pi - kMargin : HUGE_VAL;
      from = std::clamp(from, kMargin, most);
      to = std::clamp(to, kMargin, most);
    }
    const std::size_t coordinate = user_coordinates_ + cv + 1;
    const double scale = pull_scale(variables_[cv]);
    mdp.set(pull_key(coordinate, "k"), run.restraint.stiffness[cv]);
    mdp.set(pull_key(coordinate, "init"), scale * from);
    mdp.set(pull_key(coordinate, "rate"), scale * (to - from) / duration);
  }
  if (has_thermostat(mdp)) return;
  mdp.set("tcoupl", "v-rescale");
  mdp.set("tc-grps", "sdgle_all");
  mdp.set("tau-t", 250 * system_.time_step);
  mdp.set("ref-t", temperature_);
}

std::string GromacsInput::start_mdp(std::uint64_t seed) const {
  Mdp mdp = mdp_;
  mdp.set("nsteps", 0);
  for (const char* key : {"nstxout", "nstvout", "pull-nstxout"}) mdp.set(key, 1);
  mdp.set("continuation", "no");
  mdp.set("gen-vel", "yes");
  mdp.set("gen-temp", temperature_);
  for (const char* key : {"gen-seed", "ld-seed"}) mdp.set(key, gromacs_seed(seed));
  // grompp warns against new velocities under some barostats, and no step is taken here.
  mdp.set("pcoupl", "no");
  return mdp.text();
}

std::string GromacsInput::run_mdp(const Run& run) const {
  Mdp mdp = mdp_;
  for (const char* key : {"nsteps", "nstxout", "nstvout"}) mdp.set(key, run.steps());
  mdp.set("pull-nstxout", steps_between_rows(run));
  mdp.set("continuation", "yes");
  for (const char* key : {"gen-seed", "ld-seed"}) mdp.set(key, gromacs_seed(run.seed));
  if (run.restrained()) restrain(mdp, run);
  return mdp.text();
}

std::string GromacsInput::index_groups(std::size_t atom_count) const {
  std::string text = "\n";
  for (const std::size_t atom : atoms_in(variables_)) text += fmt::format("[ {} ]\n{}\n", atom_group(atom), atom);
  if (has_thermostat(mdp_)) return text;
  text += "[ sdgle_all ]\n";
  for (std::size_t atom = 1; atom <= atom_count; ++atom) text += fmt::format("{}\n", atom);
  return text;
}

std::vector<double> GromacsInput::read_rows(const std::string& pull_output) const {
  std::vector<double> rows;
  std::vector<double> columns(1 + user_coordinates_ + variables_.size());  // the time comes first
  std::istringstream lines(pull_output);
  for (std::string line; std::getline(lines, line) && !lines.eof();) {
    if (line.empty() || line[0] == '#' || line[0] == '@') continue;
    const char* next = line.data();
    const char* end = next + line.size();
    for (double& value : columns) {
      next = std::find_if(next, end, [](char letter) { return letter != ' ' && letter != '\t'; });
      const auto [stop, problem] = std::from_chars(next, end, value);
      if (problem != std::errc()) return rows;
      next = stop;
    }
    for (std::size_t cv = 0; cv < variables_.size(); ++cv) {
      rows.push_back(columns[1 + user_coordinates_ + cv] / pull_scale(variables_[cv]));
    }
  }
  return rows;
}

}  // namespace sdgle
