#pragma once

/// @file
/// From an MD engine to data (docs/sampling.md; Lyu and Lei, arXiv:2311.05009).
///
///     Engine                     The one interface to implement, in any consistent units. Those of GROMACS and
///                                OpenMM are nm, rad, ps, kJ/mol and K.
///     sample_in_folder           A Dataset: mean forces in [E]/[q], and free runs.
///     equilibrium_trajectories   Plain MD.

#include "sampling/consensus/folder.hpp"
#include "sampling/dataset.hpp"
#include "sampling/engine.hpp"
#include "sampling/engines/gromacs.hpp"
#include "sampling/engines/openmm.hpp"
#include "sampling/equilibrium.hpp"
