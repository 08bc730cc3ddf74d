#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <utility>

#include "analysis/report/report.hpp"
#include "models/model.hpp"
#include "simulation/protocol.hpp"

namespace sdgle {

/// Runs each named model under the protocol, whose runs have their `felt` biases, and sets its first-passage times, the
/// growth of its bias, its work and its density beside the data's. Their means go into `metrics`, by "data" and by the
/// models' names, and as a table into `summary`.
std::vector<Section> driven_sections(const Protocol& protocol, std::span<const std::pair<std::string, Model>> models,
                                     std::uint64_t seed, Json& metrics, std::string& summary);

}  // namespace sdgle
