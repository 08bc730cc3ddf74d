#pragma once

#include <memory>
#include <vector>

#include <Eigen/Core>

#include "core/correlations.hpp"
#include "fit/losses/laplace.hpp"
#include "models/memory.hpp"
#include "models/model.hpp"
#include "nn/train.hpp"

namespace sdgle {

/// Conditional correlations, whitened by each anchor's mass and Laplace transformed. With q frozen at the anchor the
/// model's correlation is (s + K(s))⁻¹ · source, where source = s C_vv − (s C_pv − C_pv(0)) + C_force,v.
///
/// The tables have a row for each anchor and point, the point varying fastest, and hold complex m × m matrices as in
/// autodiff/complex.hpp.
struct Responses {
  /// `model` gives the free energy's companions: the space, kT and the mass. Its exponentials count as a part of K
  /// that is known.
  Responses(const Correlations& data, const Model& model, LaplacePoints laplace_points);

  [[nodiscard]] std::size_t anchors() const { return inputs.rows(); }

  LaplacePoints points;
  Eigen::Index variables;
  Eigen::MatrixXd inputs;     ///< The encoded anchors.
  Eigen::MatrixXd whitening;  ///< For each anchor, what takes H̃ to the anchor's own whitened momenta.
  Eigen::MatrixXd known;      ///< s, plus the known part of K(s).
  Eigen::MatrixXd source;
  Eigen::MatrixXd measured;  ///< C_vv
  Eigen::MatrixXd weights;   ///< Of each entry's error, before squaring.
  Eigen::MatrixXd flatness;  ///< The same for K(0) − K(σ), with a row for each anchor.
  /// With an encoder: the errors in χ's rows that refinement puts down to freezing q. Empty before that.
  Eigen::MatrixXd feature_allowance;
  /// Times `flatness`, the weight of memory that outlasts the lags. An error in U's curvature passes for such a
  /// memory, and U has one where it does not come from the density of these very frames.
  double spring_doubt = 0;
};

/// The model's correlation less the measured one, as a table like those of Responses.
Eigen::MatrixXd response_errors(const Responses& responses, const MemoryModel& memory);

/// The weighted squares of those errors, an anchor an example. The memory has blocks of two, and the lag
/// spacing as its unit of time.
nn::Objective response_loss(std::shared_ptr<const Responses> responses, const TrainableMemory& memory);

}  // namespace sdgle
