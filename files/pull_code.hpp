#pragma once

#include "files/mdp.hpp"
#include "files/table.hpp"

namespace sdgle::files {

/// Gives a pullx or a pullf file the columns of its springs, as PLUMED would print them: NAME_cntr and NAME_kappa. The
/// forces of a pullf file become the positions that they stand for.
void add_pull_columns(Table& table, const Mdp& mdp, Findings& findings);

}  // namespace sdgle::files
