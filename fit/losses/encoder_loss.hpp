#pragma once

#include <cstddef>
#include <memory>
#include <vector>

#include <Eigen/Core>

#include "core/correlations.hpp"
#include "models/memory.hpp"
#include "models/model.hpp"
#include "nn/train.hpp"

namespace sdgle {

/// What the encoder loss needs of each anchor, whitened by the mean mass and in units of the lag spacing.
///
/// The residual of the correlation equation is linear in these series, so their many lags are replaced by a few
/// combinations with the same sums of products. Each table has `rank` rows an anchor.
struct EncoderData {
  EncoderData(const Correlations& data, const Model& model);

  [[nodiscard]] std::size_t anchors() const { return inputs.rows(); }

  Eigen::Index variables;
  Eigen::Index rank = 0;
  std::vector<double> lags;        ///< Those of the history, as times.
  Eigen::MatrixXd inputs;          ///< The encoded anchors.
  Eigen::MatrixXd history;         ///< ⟨p(t − t_j) v(0)ᵀ⟩
  Eigen::MatrixXd history_rate;    ///< Its derivative in t.
  Eigen::MatrixXd velocity;        ///< ⟨v(t) v(0)ᵀ⟩
  Eigen::MatrixXd memory_force;    ///< d/dt ⟨p(t) v(0)ᵀ⟩ − ⟨force(t) v(0)ᵀ⟩
  Eigen::MatrixXd history_factor;  ///< Rows whose products sum to the history's covariance; as many as it has entries.
  Eigen::MatrixXd importance;      ///< The root of each anchor's weight.
};

/// Constant memory with a full Γ from which to start: the features are the parts of the history that say most about
/// the future, made white and free of the present momentum, and J is their least-squares drift.
MemoryModel starting_encoder(const EncoderData& data, std::size_t size, double spacing, double slowest_rate);

/// The paper's loss, an anchor an example: the squared residual of the correlation equation, relative to the memory
/// force, plus `covariance_weight` times the squared distance of ⟨χ χᵀ⟩ from kT I and of ⟨χ pᵀ⟩ from 0.
nn::Objective encoder_loss(std::shared_ptr<const EncoderData> data, const TrainableMemory& memory,
                           double covariance_weight);

/// The lags of the history: every one at first, then ever further apart.
std::vector<std::size_t> encoder_taps(std::size_t longest, std::size_t count);

}  // namespace sdgle
