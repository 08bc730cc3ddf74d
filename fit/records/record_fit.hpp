#pragma once

#include <optional>
#include <string>

#include "fit/context.hpp"
#include "fit/records/hidden_diffusion.hpp"

/// A molecule that was seen through an instrument.
namespace sdgle {

/// What --instrument says: nothing for "auto", else the calibrated noise and time. Refuses any other text.
std::optional<Instrument> calibration_in(const std::string& text);

/// Refuses runs that are no records of one length under constant forces, and takes their baseline out.
void prepare_records(Trajectories& data, Model& model);

/// Gives the model U, a constant friction, their uncertainty and the instrument, by the record's likelihood.
/// Returns false, and leaves the model as it is, if the instrument turns out to be next to nothing.
bool fit_record(const FitContext& fit, Model& model);

/// Takes out what the stretching of the handles adds to a record under a force.
void remove_compliance(Trajectories& data, double compliance);

/// The most likely path of the CV behind each of these records, which have no baseline.
Trajectories inferred_paths(const Model& model, const Trajectories& records);

}  // namespace sdgle
