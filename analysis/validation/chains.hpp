#pragma once

#include <cstddef>
#include <vector>

#include <Eigen/Core>

#include "analysis/validation/plan.hpp"

/// Trajectories as a Markov state model sees them: the pairs of cells at lags of 1, 2, 4, … frames.
namespace sdgle {

using LaggedPairs = std::vector<Eigen::MatrixXd>;

LaggedPairs lagged_pairs(const Trajectories& data, const Anchors& cells, std::size_t longest_lag);

/// At each lag, −lag / ln λ of one process, in frames; 0 is the slowest. NaN where too little of it is left to tell.
std::vector<double> relaxation_times(const LaggedPairs& pairs, std::size_t process);

/// At each lag, the probability of being again in the cells that are nearer to this state than to any other.
std::vector<double> staying_probabilities(const LaggedPairs& pairs, const MeasurePlan& plan, std::size_t state);

/// What the Markov chain of pairs[first] predicts for that lag and the later ones. The earlier are empty.
LaggedPairs markov_prediction(const LaggedPairs& pairs, std::size_t first);

}  // namespace sdgle
