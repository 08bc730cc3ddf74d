#pragma once

#include <Eigen/Core>

#include "core/trajectories.hpp"
#include "models/model.hpp"

namespace sdgle {

/// ∇(U + V)/kT at a sample of the frames, with V each frame's bias: a row for each of `points`, which it fills.
Eigen::MatrixXd sampled_gradients(const Trajectories& data, const Model& model, std::vector<double>& points,
                                  std::size_t shifted = 0, double shift = 0);

/// Whether a factor that the frames ask for, on U or on the square of M, shows that to be wrong.
bool contradicts(double factor);

/// The factor on U that the frames' fluctuations ask for, whatever the weights of their basins.
double fluctuation_ratio(const Trajectories& data, const Model& model);

}  // namespace sdgle
