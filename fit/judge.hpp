#pragma once

#include <cstddef>

#include "fit/statistics/crossings.hpp"
#include "models/fit_summary.hpp"
#include "simulation/protocol.hpp"

namespace sdgle {

/// How a model's runs must begin, to be compared with the data. The model was fitted to these statistics; if its U was
/// given, the data need not have left its basin.
Beginning beginning_of(const Trajectories& data, Statistics statistics, FreeEnergySource source);

/// A model is judged at frames this many apart. `resolution` is Model::resolution().
std::size_t judged_stride(const Trajectories& data, double resolution);

/// Runs the model under the data's protocol, and compares the two. The fit and the validation both ask this function,
/// and it takes no seed, so one model and one set of data get one verdict.
Judgement judge(const Protocol& protocol, const Crossings& crossings, const Dynamics& model);

}  // namespace sdgle
