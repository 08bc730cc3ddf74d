#pragma once

#include <string>

#include "analysis/report/json.hpp"
#include "models/model.hpp"

namespace sdgle {

/// What stands beside a nominal mass wherever it is shown.
inline constexpr const char* kNominalMassNote =
    "the mass is nominal: the frames could not show it, so it and the velocities have no physical meaning";

/// "within noise", and what that means.
const char* verdict_word(Verdict verdict);
const char* verdict_sentence(Verdict verdict);

/// How the model's fit went, for people. Empty for a model that has no summary.
std::string summary_text(const Model& model);

/// The same with the model's sizes and warnings; docs/command.md lists the keys.
Json summary_json(const Model& model);

/// `verdict`, `distance` and `noise`, as summary_json() has them.
Json judgement_json(const Judgement& judgement);

}  // namespace sdgle
