#pragma once

#include <sdgle/validate.hpp>

namespace sdgle {

/// The paper's four metastable states (C5, PII, αR, αL) and its three points for conditional correlations.
PlanChoices alanine_plan();

/// The paper's figures: U and the mass of the first model, C_qq beside C_vv, the conditional correlations, and the
/// transitions C5 ↔ PII and β ↔ αR; the last two for each pair of models. Adds their rates to the report, and metrics
/// under "alanine".
std::vector<Figure> alanine_figures(Report& report, const Validation& validation, const Trajectories& reference);

}  // namespace sdgle
