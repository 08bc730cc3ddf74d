#pragma once

#include <cstdint>
#include <span>

#include "analysis/report/report.hpp"
#include "models/model.hpp"
#include "simulation/measure/states.hpp"
#include "simulation/protocol.hpp"

namespace sdgle {

/// For records through the model's instrument, or at constant forces, whose baseline has been taken out: the record
/// with its inferred path beside a simulated one, the landscape, the dwell times in the states, the power spectrum, and
/// the rates against the force.
std::vector<Section> record_sections(const Protocol& protocol, const Model& model, std::span<const State> states,
                                     std::uint64_t seed, Json& metrics);

}  // namespace sdgle
