#pragma once

/// @file
/// A generalized Langevin equation (She, Lyu, Smith and Lei, arXiv:2509.07264), in the units of its data: [q] of each
/// CV, [t] of time, and [E] of kT.
///
///     Model                Fitted networks; load_model and save_model keep them in a file.
///     Dynamics             The same as three plain functions, for which formulas serve as well.
///     properties_at        U in [E], the force in [E]/[q], the mass in [E][t]²/[q]², the friction in [E][t]/[q]².
///     kernel_at            The memory kernel, in [E]/[q]².

#include "core/dynamics.hpp"
#include "models/model.hpp"
