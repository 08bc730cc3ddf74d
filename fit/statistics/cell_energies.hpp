#pragma once

#include <Eigen/Core>

#include "fit/statistics/anchors.hpp"
#include "models/model.hpp"

/// The free energy of each anchor's cell, in kT.
namespace sdgle {

/// Of the model, by quadrature.
Eigen::VectorXd energies_in_cells(const Model& model, const Anchors& cells, Random& random);

/// From each cell's share of the frames: a column for all the data, then one without each block of a jackknife.
Eigen::MatrixXd energies_of_shares(const Trajectories& data, const Anchors& cells);

/// Makes the blocks of such columns scatter by this standard error too.
void add_to_jackknife(const Eigen::VectorXd& error, Eigen::MatrixXd& cell_energies);

}  // namespace sdgle
