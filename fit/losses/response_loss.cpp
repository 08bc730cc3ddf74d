#include "fit/losses/response_loss.hpp"

#include <cmath>
#include <utility>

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

// The real part of the diagonal, averaged over the anchors: a row for each point.
Matrix usual_diagonal(const Responses& data, const Matrix& table, const std::vector<double>& importance) {
  const Index points = data.points.size();
  Matrix usual = Matrix::Zero(points, data.variables);
  for (std::size_t anchor = 0; anchor < data.anchors(); ++anchor) {
    for (Index i = 0; i < data.variables; ++i) {
      usual.col(i) += importance[anchor] * table.col(i * (data.variables + 1)).segment(anchor * points, points);
    }
  }
  return usual / static_cast<double>(data.anchors());
}

// In a well the data says little of K(s) at small s, where a slow mode could take up noise and give any friction.
// So K(0) − K(σ), relative to s + K(s) at the fastest real point, costs about as much as the anchor's own noise.
Matrix flatness_weights(const Responses& data, const Correlations& correlations) {
  const Index m = data.variables;
  const std::vector<double> importance = anchor_weights(correlations);
  const Eigen::ArrayXd response =
      usual_diagonal(data, data.measured, importance).bottomRows(1).transpose().array().abs();
  const Eigen::ArrayXd source = usual_diagonal(data, data.source, importance).bottomRows(1).transpose().array().abs();
  const Eigen::ArrayXd scale = response / (source + data.points.s(0, 0) * response + 1e-300);
  Matrix weights(data.anchors(), 2 * m * m);
  for (Index anchor = 0; anchor < weights.rows(); ++anchor) {
    const double noise =
        tuning::kFlatness * importance[anchor] / (data.points.s(0, 0) * correlations.origins[anchor] + 10);
    for (Index e = 0; e < weights.cols(); ++e) weights(anchor, e) = noise * scale[e / m % m] * scale[e % m];
  }
  return weights.cwiseSqrt();
}

// On the line, the sum of squares is the mean square error of an entry over the time 1 / 2σ. On the real axis the
// error is relative, as rates hang on ∫ C_vv, a small difference of large oscillations. The variance of that relative
// error is 1 / (s · origins · source²), which is large in a deep well.
Matrix error_weights(const Responses& data, const Correlations& correlations) {
  const Index m = data.variables;
  const Index points = data.points.size();
  const Index line = data.points.on_line();
  const std::vector<double> importance = anchor_weights(correlations);
  const Matrix usual = usual_diagonal(data, data.measured, importance);
  const Matrix source = usual_diagonal(data, data.source, importance);
  Matrix weights(data.measured.rows(), data.measured.cols());
  for (Index row = 0; row < weights.rows(); ++row) {
    const Index anchor = row / points;
    const Index point = row % points;
    const double rate = data.points.s(point, 0);
    if (point < line) {
      weights.row(row).setConstant(data.points.weights[point]);
    } else {
      const auto size = [&](Index i) { return std::hypot(data.measured(row, i * (m + 1)), usual(point, i), 1e-12); };
      for (Index e = 0; e < 2 * m * m; ++e) {
        const double visits =
            rate * correlations.origins[anchor] * std::abs(source(point, e / m % m) * source(point, e % m));
        weights(row, e) = 2 * tuning::kRelativeWeight * tuning::kRelativeWeight / (size(e / m % m) * size(e % m)) *
                          visits / (visits + tuning::kEnoughVisits);
      }
    }
    weights.row(row) *= importance[anchor] / static_cast<double>(m * m);
  }
  return weights.cwiseSqrt();
}

// s + Σ c cᵀ / (s + λ) over the last `count` entries, whitened by the mass R Rᵀ and with lags as the unit of time.
Matrix known_terms(const Matrix& s, const LocalMemory& memory, Index count, const Matrix& factor, double spacing) {
  const Index m = factor.rows();
  Matrix terms = Matrix::Zero(s.rows(), 2 * m * m);
  for (Index e = 0; e < 2 * m; ++e) terms.col(e / m * m * m + e % m * (m + 1)) = s.col(e / m);
  for (Index e = memory.drift.rows() - count; e < memory.drift.rows(); ++e) {
    const Eigen::VectorXd coupling = spacing * inverse_of(factor) * memory.coupling.col(e);
    const Eigen::RowVectorXd square = (coupling * coupling.transpose()).reshaped().transpose();
    const Eigen::ArrayXd real = s.col(0).array() - spacing * memory.drift(e, e);
    const Eigen::ArrayXd norm = real.square() + s.col(1).array().square();
    terms.leftCols(m * m) += (real / norm).matrix() * square;
    terms.rightCols(m * m) -= (s.col(1).array() / norm).matrix() * square;
  }
  return terms;
}

}  // namespace

Responses::Responses(const Correlations& data, const Model& model, LaplacePoints laplace_points)
    : points(std::move(laplace_points)),
      variables(static_cast<Index>(data.variables)),
      inputs(encoded(model.space, data.centres)),
      whitening(data.anchors(), variables * variables),
      known(data.anchors() * points.size(), 2 * variables * variables),
      source(known.rows(), known.cols()),
      measured(source.rows(), source.cols()) {
  const Index m = variables;
  const Index n = points.size();
  const Matrix transform = laplace_matrix(points.s, data.lags);
  const Dynamics dynamics = model.dynamics();
  parallel_for(data.anchors(), [&](std::size_t anchor) {
    const Matrix mass = inverse_of(inverse_mass_at(dynamics, std::span(data.centres).subspan(anchor * m, m)));
    const Matrix factor = cholesky_factor(mass, "the mass");
    whitening.row(anchor) =
        Matrix(inverse_of(factor) * matrix_at(model.mass.mean_factor.data(), m, m)).reshaped<Eigen::RowMajor>();
    known.middleRows(anchor * n, n) = known_terms(
        points.s,
        model.exponentials.size() == 0 ? LocalMemory()
                                       : memory_at(dynamics, std::span(data.centres).subspan(anchor * m, m)),
        static_cast<Index>(model.exponentials.size()), factor, data.spacing);
    const Matrix in_time = whitened_correlations(data, anchor, factor, model.kT);
    const Matrix in_s = transform * in_time;
    const auto part = [&](Index signal, Index imaginary) {
      return in_s.block(imaginary * n, signal * m * m, n, m * m);
    };
    const Matrix gap_re = part(Correlations::kVelocity, 0) - part(Correlations::kMomentum, 0);
    const Matrix gap_im = part(Correlations::kVelocity, 1) - part(Correlations::kMomentum, 1);
    const auto sigma = points.s.col(0).asDiagonal();
    const auto omega = points.s.col(1).asDiagonal();
    measured.middleRows(anchor * n, n) << part(Correlations::kVelocity, 0), part(Correlations::kVelocity, 1);
    source.middleRows(anchor * n, n) << sigma * gap_re - omega * gap_im + part(Correlations::kForce, 0),
        sigma * gap_im + omega * gap_re + part(Correlations::kForce, 1);
    source.block(anchor * n, 0, n, m * m).rowwise() += in_time.row(0).segment(Correlations::kMomentum * m * m, m * m);
  });
  weights = error_weights(*this, data);
  flatness = flatness_weights(*this, data);
}

Matrix response_errors(const Responses& responses, const MemoryModel& memory) {
  const TrainableMemory trainable(memory, responses.variables);
  const std::vector<double> parameters = trainable.parameters();
  const Index n = responses.points.size();
  Matrix errors(responses.measured.rows(), responses.measured.cols());
  Tape tape;
  for (std::size_t anchor = 0; anchor < responses.anchors(); ++anchor) {
    tape.clear();
    errors.middleRows(anchor * n, n) =
        FrozenResponseOf(responses, trainable, borrow_row(tape, parameters), {&anchor, 1}).errors().value();
  }
  return errors;
}

nn::Objective response_loss(std::shared_ptr<const Responses> responses, const TrainableMemory& memory) {
  const std::size_t anchors = responses->anchors();
  const auto loss = [data = std::move(responses), memory](const auto& parameters, std::span<const std::size_t> batch) {
    return FrozenResponseOf(*data, memory, parameters, batch).loss();
  };
  return {anchors, nn::FloatLoss::of(loss)};
}

}  // namespace sdgle
