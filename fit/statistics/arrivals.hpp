#pragma once

#include <cstdint>

#include <Eigen/Core>

#include "fit/statistics/anchors.hpp"
#include "simulation/protocol.hpp"

namespace sdgle {

/// Of the protocol's own runs: those that end at its stop, for each of their frames.
double rate_of_arrival(const Protocol& protocol);

/// The same, of a model's runs under it.
double rate_of_arrival(const Protocol& protocol, const Dynamics& model, std::uint64_t seed);

/// Runs that flow from their starts to a stop lack all that would have come back. Their density is E exp(−U/kT), where
/// the ratio of two cells' E is that of the moves between them, either way. This is ln E of each cell, up to a factor
/// of order 1, as the cells are no Markov chain.
Eigen::VectorXd log_exposure_of_flow(const Trajectories& data, const Anchors& cells);

/// Of stopped runs under hills: the arrivals over ∫ exp(V/kT) dt, as in infrequent metadynamics (Tiwary and Parrinello,
/// PRL 111, 230602) and OPES flooding. 0 for any other runs.
double accelerated_rate(const Protocol& protocol, double kT);

}  // namespace sdgle
