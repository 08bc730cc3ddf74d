#pragma once

#include <cstddef>
#include <memory>

#include <Eigen/Core>

#include "fit/losses/response_loss.hpp"

namespace sdgle {

/// The `width` combinations of the momentum's last `taps` lags that say most about the future. The encoder acts on
/// them.
struct HistoryParts {
  HistoryParts(const Correlations& data, const Model& model, const Responses& responses, std::size_t taps,
               std::size_t width);

  Eigen::MatrixXd parts;       ///< width × (taps · m), acting on momenta that are whitened by the mean mass.
  Eigen::MatrixXd covariance;  ///< Of the parts, over all the data.
};

/// Their correlations with v(0) at each anchor. χ's rows count over a shorter time than p's, at `points` of their own.
struct MomentumHistory : HistoryParts {
  /// The anchors count as they do in `responses`.
  MomentumHistory(const Correlations& data, const Model& model, const Responses& responses, HistoryParts chosen,
                  LaplacePoints points);

  Responses early;  ///< At those points, with the weights of χ's rows.
  /// The weighted transform of ⟨parts(t) vⱼ(0)⟩: `width` columns for each j, and as many again for the imaginary parts.
  Eigen::MatrixXd correlations;
};

/// The encoder loss: χ = W · parts, and the squared error that the residual of the correlation equation causes in
/// ⟨(p, χ) v(0)ᵀ⟩ when it is carried through that equation, plus `covariance_weight` times |⟨χ χᵀ⟩ − I|².
/// The memory is as for response_loss(), and its encoder_weights are those of with_encoder().
nn::Objective carried_loss(std::shared_ptr<const Responses> responses, std::shared_ptr<const MomentumHistory> history,
                           const TrainableMemory& memory, double covariance_weight);

/// The weighted errors in χ's rows, in a table with the rows of `history.early`.
Eigen::MatrixXd feature_errors(const MomentumHistory& history, const MemoryModel& memory);

/// The memory with the W that suits it best, by least squares. It is stored as Wᵀ, column-major, with the first entries
/// of all blocks before their second.
MemoryModel with_encoder(MemoryModel memory, const MomentumHistory& history);

/// The same memory with that W written out over the lags, as a model keeps it.
MemoryModel with_encoder_over_lags(MemoryModel memory, const MomentumHistory& history, std::size_t variables);

}  // namespace sdgle
