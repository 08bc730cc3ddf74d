// With z = ⟨(p, χ) v(0)ᵀ⟩ from the encoder and r = ż − A z − force the paper's residual, the error solves ė = A e + r
// from e(0) = (0, ⟨χ v(0)ᵀ⟩). So e is z less the model's own solution, and no derivative of the data is needed.
#include "fit/losses/carried_loss.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "autodiff/operations.hpp"
#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"
#include "fit/losses/frozen_response.hpp"
#include "fit/losses/whitening.hpp"
#include "fit/tuning.hpp"
#include "models/inputs.hpp"

namespace sdgle {
namespace {

using autodiff::Index;
using autodiff::Matrix;
using autodiff::Tape;
using autodiff::Var;

Matrix square_of(const Eigen::RowVectorXd& row, Index size) { return matrix_at(row.data(), size, size); }

// An anchor's ⟨p(t) v(0)ᵀ⟩, with p whitened by the mean mass and v by the anchor's own.
class AnchorMomenta {
 public:
  AnchorMomenta(const Correlations& data, const Model& model, const Responses& responses, std::size_t anchor)
      : m_(responses.variables), to_mean_(inverse_of(square_of(responses.whitening.row(anchor), m_))) {
    const Matrix factor = matrix_at(model.mass.mean_factor.data(), m_, m_) * to_mean_;
    const Matrix own =
        whitened_correlations(data, anchor, factor, model.kT).middleCols(Correlations::kMomentum * m_ * m_, m_ * m_);
    lags_.resize(m_, m_ * own.rows());
    for (Index lag = 0; lag < own.rows(); ++lag)
      lags_.middleCols(lag * m_, m_) = to_mean_ * square_of(own.row(lag), m_);
  }

  // ⟨p(t − τ) vⱼ(0)⟩, a row for each t. By time reversal ⟨p(−t) v(0)ᵀ⟩ = ⟨p(t) v(0)ᵀ⟩.
  [[nodiscard]] Matrix history(Index j, Index lags, Index taps) const {
    return Matrix::NullaryExpr(lags, taps * m_,
                               [&](Index t, Index e) { return lags_(e % m_, std::abs(t - e / m_) * m_ + j); });
  }

  [[nodiscard]] Matrix with_momentum(Index lag) const { return lags_.middleCols(lag * m_, m_) * to_mean_.transpose(); }

 private:
  Index m_;
  Matrix to_mean_;
  Matrix lags_;
};

Matrix covariance_of_history(const Correlations& data, std::span<const AnchorMomenta> anchors, Index taps) {
  const auto m = static_cast<Index>(data.variables);
  const double origins = Eigen::VectorXd::Map(data.origins.data(), std::ssize(anchors)).sum();
  Matrix covariance(taps * m, taps * m);
  for (Index lag = 0; lag < taps; ++lag) {
    Matrix mean = Matrix::Zero(m, m);
    for (std::size_t anchor = 0; anchor < anchors.size(); ++anchor)
      mean += data.origins[anchor] / origins * anchors[anchor].with_momentum(lag);
    for (Index tap = 0; tap + lag < taps; ++tap) {
      covariance.block(tap * m, (tap + lag) * m, m, m) = covariance.block((tap + lag) * m, tap * m, m, m) =
          (mean + mean.transpose()) / 2;
    }
  }
  // Noise leaves it a little indefinite.
  const Matrix factor = principal_factor(covariance);
  return factor * factor.transpose();
}

// Hands `use` the history's correlations and the model's, for the real and the imaginary part of each vⱼ(0).
template <typename Var, typename Use>
void for_each_feature_table(const FrozenResponseOf<Var>& model, const MomentumHistory& history,
                            std::span<const std::size_t> anchors, const Use& use) {
  const Var expected = model.features(history.early);
  const Var measured = take_rows(*expected.tape, history.correlations, anchors, history.early.points.size());
  const Index width = history.parts.rows();
  for (Index table = 0; table < expected.cols / 2; ++table) {
    use(columns(measured, table * width, width),
        slice(expected, 2 * table * expected.rows, measured.rows, 2 * expected.rows / measured.rows));
  }
}

}  // namespace

HistoryParts::HistoryParts(const Correlations& data, const Model& model, const Responses& responses, std::size_t taps,
                           std::size_t width) {
  const Index m = responses.variables;
  const auto length = static_cast<Index>(taps);
  const auto lags = static_cast<Index>(data.lags);
  const std::vector<double> importance = anchor_weights(data);
  std::vector<AnchorMomenta> anchors;
  anchors.reserve(data.anchors());
  for (std::size_t anchor = 0; anchor < data.anchors(); ++anchor) anchors.emplace_back(data, model, responses, anchor);

  const double damping = responses.points.s(0, 0);
  const Index telling_lags = std::min<Index>(lags, std::lround(2 / damping));
  const Eigen::VectorXd fading =
      Eigen::ArrayXd::LinSpaced(telling_lags, 0, -damping * static_cast<double>(telling_lags)).exp();
  Matrix telling = Matrix::Zero(length * m, length * m);
  for (Index e = 0; e < m * std::ssize(anchors); ++e) {
    const Matrix rows = fading.asDiagonal() * anchors[e / m].history(e % m, telling_lags, length);
    telling.noalias() += importance[e / m] * rows.transpose() * rows;
  }
  const Matrix of_history = covariance_of_history(data, anchors, length);
  parts = telling_features(of_history, telling, m, std::min(static_cast<Index>(width), (length - 1) * m));
  covariance = parts * of_history * parts.transpose();
}

MomentumHistory::MomentumHistory(const Correlations& data, const Model& model, const Responses& responses,
                                 HistoryParts chosen, LaplacePoints laplace_points)
    : HistoryParts(std::move(chosen)), early(data, model, std::move(laplace_points)) {
  const Index m = responses.variables;
  const Index points = early.points.size();
  const Matrix transform = laplace_matrix(early.points.s, data.lags);
  // The points on the real axis serve the rates, which χ's rows do not enter.
  Eigen::VectorXd of_points = Eigen::VectorXd::Zero(points);
  of_points.head(early.points.on_line()) =
      (tuning::kFeatureWeight / responses.points.weights[0] * early.points.weights).cwiseSqrt();
  correlations.resize(early.weights.rows(), 2 * m * parts.rows());
  parallel_for(data.anchors(), [&](Index anchor) {
    const AnchorMomenta momenta(data, model, responses, anchor);
    const Eigen::VectorXd weights = responses.weights(anchor * responses.points.size(), 0) * of_points;
    early.weights.middleRows(anchor * points, points).colwise() = weights;
    for (Index j = 0; j < m; ++j) {
      const Matrix in_s = transform * (momenta.history(j, transform.cols(), parts.cols() / m) * parts.transpose());
      for (const Index imaginary : {0, 1}) {
        correlations.block(anchor * points, (imaginary * m + j) * parts.rows(), points, parts.rows()) =
            weights.asDiagonal() * in_s.middleRows(imaginary * points, points);
      }
    }
  });
}

nn::Objective carried_loss(std::shared_ptr<const Responses> responses, std::shared_ptr<const MomentumHistory> history,
                           const TrainableMemory& memory, double covariance_weight) {
  const std::size_t anchors = responses->anchors();
  const auto loss = [=, data = std::move(responses), history = std::move(history)](const auto& parameters,
                                                                                   std::span<const std::size_t> batch) {
    auto& tape = *parameters.tape;
    const Index width = history->parts.rows();
    const auto encoder = memory.encoder(parameters, width);
    const FrozenResponseOf model(*data, memory, parameters, batch);
    auto total = model.loss();
    const auto allowance = take_rows(tape, data->feature_allowance, batch, history->early.points.size());
    Index column = 0;
    for_each_feature_table(model, *history, batch, [&](const auto& measured, const auto& expected) {
      const auto errors = matmul(measured, encoder) - expected;
      total = total + sum_of_squares(allowance.cols == 0 ? errors : errors - columns(allowance, column, errors.cols));
      column += errors.cols;
    });
    // |Wᵀ C W − I|² = tr (C W Wᵀ)² − 2 tr C W Wᵀ + a constant.
    const auto square = matmul_transposed(encoder, encoder);
    const auto covariance = tape.borrow(history->covariance);
    const auto constant = tape.constant(Eigen::Matrix<double, 1, 1>(static_cast<double>(encoder.cols)));
    const auto penalty =
        sum(matmul(covariance, square) * matmul(square, covariance)) - 2 * sum(covariance * square) + constant;
    return total + covariance_weight * static_cast<double>(batch.size()) / static_cast<double>(encoder.cols) * penalty;
  };
  return {anchors, nn::FloatLoss::of(loss)};
}

Matrix feature_errors(const MomentumHistory& history, const MemoryModel& memory) {
  const Responses& responses = history.early;
  const TrainableMemory trainable(memory, responses.variables);
  const std::vector<double> parameters = trainable.parameters();
  const Index points = responses.points.size();
  const auto encoder =
      Matrix::Map(memory.encoder_weights.data(), history.parts.rows(), 2 * static_cast<Index>(memory.blocks()));
  Matrix errors(responses.measured.rows(), 2 * responses.variables * encoder.cols());
  Tape tape;
  for (std::size_t anchor = 0; anchor < responses.anchors(); ++anchor) {
    tape.clear();
    Index column = 0;
    const FrozenResponseOf model(responses, trainable, borrow_row(tape, parameters), {&anchor, 1});
    for_each_feature_table(model, history, {&anchor, 1}, [&](const Var& measured, const Var& expected) {
      errors.block(anchor * points, column, points, encoder.cols()) = measured.value() * encoder - expected.value();
      column += encoder.cols();
    });
  }
  return errors;
}

MemoryModel with_encoder(MemoryModel memory, const MomentumHistory& history) {
  const Responses& responses = history.early;
  const TrainableMemory trainable(memory, responses.variables);
  const std::vector<double> parameters = trainable.parameters();
  const Index width = history.parts.rows();
  Matrix gram = Matrix::Zero(width, width);
  Matrix products = Matrix::Zero(width, 2 * static_cast<Index>(memory.blocks()));
  Tape tape;
  for (std::size_t anchor = 0; anchor < responses.anchors(); ++anchor) {
    tape.clear();
    const FrozenResponseOf model(responses, trainable, borrow_row(tape, parameters), {&anchor, 1});
    for_each_feature_table(model, history, {&anchor, 1}, [&](const Var& measured, const Var& expected) {
      gram += measured.value().transpose() * measured.value();
      products += measured.value().transpose() * expected.value();
    });
  }
  gram.diagonal().array() += 1e-7 * gram.trace();
  const Matrix encoder = inverse_of(gram) * products;
  memory.encoder_weights.assign(encoder.data(), encoder.data() + encoder.size());
  return memory;
}

MemoryModel with_encoder_over_lags(MemoryModel memory, const MomentumHistory& history, std::size_t variables) {
  const auto blocks = static_cast<Index>(memory.blocks());
  const Matrix by_blocks =
      Matrix::Map(memory.encoder_weights.data(), history.parts.rows(), 2 * blocks).transpose() * history.parts;
  Matrix encoder(memory.size, by_blocks.cols());
  for (Index entry = 0; entry < encoder.rows(); ++entry)
    encoder.row(entry) = by_blocks.row(entry / 2 + entry % 2 * blocks);
  memory.encoder_weights.assign(encoder.data(), encoder.data() + encoder.size());
  memory.encoder_lags.resize(encoder.cols() / variables);
  for (std::size_t tap = 0; tap < memory.encoder_lags.size(); ++tap)
    memory.encoder_lags[tap] = memory.time_unit * static_cast<double>(tap);
  return memory;
}

}  // namespace sdgle
