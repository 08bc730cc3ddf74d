#pragma once

#include <cstddef>
#include <optional>
#include <string>

#include "files/features/features.hpp"
#include "pipeline/jobs/inputs.hpp"

/// What the jobs do with features, and with the CVs and the states that were learned from them.
namespace sdgle {

struct FitRequest;

/// Plain runs of any number of columns. `input` must outlive them. `user` names what they are for.
Features features_in(const DataInput& input, bool needs_time, std::string_view user);

/// The files under the option "files", with the options that apply to features.
Options feature_options(DataInput& input);

/// The input's frames in the CVs of its map. Null if it holds those CVs already.
std::shared_ptr<const Recording> in_learned_cvs(const DataInput& input, const SummaryHandler& on_summary);

Option learning_option(std::optional<std::size_t>& count);

/// Says so where there are more columns than make good CVs.
void advise_learning(const Summary& summary);

/// With --learn-cvs, learns them and puts their frames in the input's place. Returns what the fitted model is to have
/// of that, or of the `reused` one: the map, and any states.
Model learn_for_fit(const FitRequest& request, const Model* reused, DataInput& input);

/// Gives the model what was learned, and else the metastable states of its data or of its free energy.
void add_learned_parts(Model learned, const Trajectories& data, const FitRequest& request, Model& model);

}  // namespace sdgle
