#include "sampling/engines/gromacs/equilibrium_checks.hpp"

#include <algorithm>

#include "core/error.hpp"

namespace sdgle {
namespace {

bool is_switched_on(const Mdp& mdp, const char* key) {
  const std::string value = mdp.choice(key, "no");
  return value != "no" && value != "false" && value != "0";
}

void refuse_drives(const Mdp& mdp) {
  constexpr const char* kDrives = "it drives the system out of equilibrium; remove it";
  const auto refuse_unless_zero = [&](const char* key) {
    if (std::ranges::any_of(mdp.numbers(key), [](double x) { return x != 0; })) mdp.refuse(key, kDrives);
  };
  for (const char* key : {"cos-acceleration", "deform", "accelerate"}) refuse_unless_zero(key);
  if (is_switched_on(mdp, "free-energy")) refuse_unless_zero("delta-lambda");
  if (mdp.choice("free-energy", "no") == "expanded") mdp.refuse("free-energy", "λ must stay fixed");
  // Restraints on a running mean are no potential.
  if (is_switched_on(mdp, "disre")) refuse_unless_zero("disre-tau");
  if (is_switched_on(mdp, "orire")) refuse_unless_zero("orire-tau");
  for (const char* key : {"electric-field-x", "electric-field-y", "electric-field-z"}) {
    std::vector<double> field = mdp.numbers(key);  // E0, ω, t0, σ
    field.resize(4);
    if (field[0] != 0 && (field[1] != 0 || field[3] != 0)) mdp.refuse(key, kDrives);
  }
}

}  // namespace

void check_equilibrium_dynamics(const Mdp& mdp) {
  const std::string integrator = mdp.choice("integrator", "md");
  if (!integrator.starts_with("md") && integrator != "sd") {
    mdp.refuse("integrator", "sdgle needs dynamics with inertia: md, md-vv, md-vv-avek or sd");
  }
  if (mdp.number("dt", 1) <= 0) mdp.refuse("dt", "the time step must be above 0");
  for (const std::string& word : mdp.words("annealing")) {
    if (word != "no" && word != "No" && word != "NO") mdp.refuse("annealing", "sdgle needs one fixed temperature");
  }
  for (const char* key :
       {"awh", "simulated-tempering", "rotation", "swapcoords", "colvars-active", "density-guided-simulation-active"}) {
    if (is_switched_on(mdp, key)) mdp.refuse(key, "sdgle needs unbiased dynamics; turn it off");
  }
  refuse_drives(mdp);
}

void check_equilibrium_dynamics(std::span<const std::string> mdrun_arguments) {
  for (const std::string& argument : mdrun_arguments) {
    for (const std::string option : {"-plumed", "-ei", "-membed", "-rerun", "-replex", "-imdpull"}) {
      if (argument == option || argument == "-" + option)
        fail<UsageError>("mdrun_arguments has {}, but sdgle needs unbiased dynamics; remove it", argument);
    }
  }
}

}  // namespace sdgle
