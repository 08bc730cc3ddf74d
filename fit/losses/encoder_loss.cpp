#include "fit/losses/encoder_loss.hpp"

#include <algorithm>
#include <cmath>
#include <utility>

#include "autodiff/operations.hpp"
#include "autodiff/product.hpp"
#include "autodiff/row_sums.hpp"
#include "core/error.hpp"
#include "core/linear_algebra.hpp"
#include "core/parallel.hpp"
#include "fit/losses/whitening.hpp"
#include "models/inputs.hpp"

namespace sdgle {
namespace {

using autodiff::Index;
using autodiff::Matrix;

// A row for each lag and component of v(0); the columns are the history, its rate, the velocity and the memory force.
// By time reversal ⟨p(−t) v(0)ᵀ⟩ = ⟨p(t) v(0)ᵀ⟩. Later lags count for less, as they hold mostly noise.
Matrix equation_series(const Matrix& whitened, const std::vector<std::size_t>& taps, Index m) {
  const Index width = std::ssize(taps) * m;
  const Index lags = whitened.rows() - 3;
  Matrix series(lags * m, 2 * (width + m));
  for (Index row = 0; row < series.rows(); ++row) {
    const Index lag = row / m;
    const auto at = [&](Index signal, Index i, Index t) {
      return whitened(std::abs(t), (signal * m + i) * m + row % m);
    };
    const auto rate = [&](Index i, Index t) {
      const auto across = [&](Index k) {
        return at(Correlations::kMomentum, i, t + k) - at(Correlations::kMomentum, i, t - k);
      };
      return (45 * across(1) - 9 * across(2) + across(3)) / 60;
    };
    for (Index e = 0; e < width; ++e) {
      const Index earlier = lag - static_cast<Index>(taps[e / m]);
      series(row, e) = at(Correlations::kMomentum, e % m, earlier);
      series(row, width + e) = rate(e % m, earlier);
    }
    for (Index i = 0; i < m; ++i) {
      series(row, 2 * width + i) = at(Correlations::kVelocity, i, lag);
      series(row, 2 * width + m + i) = rate(i, lag) - at(Correlations::kForce, i, lag);
    }
    series.row(row) *=
        std::exp(-2 * static_cast<double>(lag) / static_cast<double>(lags)) * (lag == 0 ? std::sqrt(0.5) : 1);
  }
  return series;
}

// Rows that give the features from the history.
Matrix starting_features(const EncoderData& data, Index size) {
  const Matrix covariance = data.history_factor.transpose() * data.history_factor / static_cast<double>(data.anchors());
  return white_rows(telling_features(covariance, data.history.transpose() * data.history, data.variables, size),
                    covariance, 1e-9);
}

// One anchor's part of the tables of EncoderData. Their rows are mixed anew, so that below the first `width` rows the
// history is 0, and after 2 m more only its rate is left.
template <typename T>
struct AnchorTables {
  using Table = autodiff::generic::Matrix<T>;
  using Value = autodiff::generic::Var<T>;

  AnchorTables(const EncoderData& data, Index anchor) : weight(std::pow(data.importance(anchor), 2)) {
    const Index m = data.variables;
    const Index width = data.history.cols();
    const auto rows = [&](const Matrix& table) { return table.middleRows(anchor * data.rank, data.rank); };
    Matrix series(data.rank, 2 * (width + m));
    series << rows(data.history), rows(data.velocity), rows(data.memory_force), rows(data.history_rate);
    Matrix gram = series.transpose() * series;
    gram.diagonal().array() += 1e-14 * gram.trace() + 1e-30;
    const Matrix mixed = cholesky_factor(gram, "the history's products").transpose();
    const Table top = mixed.topRows(width + 2 * m).cast<T>();
    history = top.leftCols(width);
    velocity = top.middleCols(width, m);
    memory_force = top.middleCols(width + m, m);
    history_rate = top.rightCols(width);
    const Matrix rest = mixed.bottomRightCorner(width, width);
    rate_products = Matrix(rest.transpose() * rest).cast<T>();
    const Matrix factor = data.history_factor.middleRows(anchor * width, width);
    covariance = Matrix(factor.transpose() * factor).cast<T>();
  }

  // `entries` are those of H and Γ, row-major, so that by columns they read as the transposes.
  [[nodiscard]] Value loss(const Value& entries, const Value& encoder, double covariance_weight) const {
    auto& tape = *entries.tape;
    const auto of = [&](const Table& table) { return tape.borrow(table.data(), table.rows(), table.cols()); };
    const Index m = velocity.cols();
    const Index d = encoder.rows;
    const Value coupling = slice(entries, 0, d, m);
    const Value features = matmul_transposed(of(history), encoder);
    const Value momentum_residual = of(memory_force) + matmul(features, coupling);
    const Value feature_residual = matmul_transposed(of(history_rate), encoder) -
                                   matmul_transposed(of(velocity), coupling) -
                                   matmul(features, slice(entries, m * d, d, d));
    return sum_of_squares(momentum_residual) + sum_of_squares(feature_residual) +
           covariance_weight * weight * covariance_penalty(of(covariance), encoder);
  }

  // With X = C Wᵀ and O = W X − I, the covariance of (p, χ) is off by |O|² + 2 |X's first m rows|²; its momentum block
  // is the mass's business. As O is symmetric, the gradient of |O|² by W is just 4 O Xᵀ.
  [[nodiscard]] Value covariance_penalty(const Value& of_history, const Value& encoder) const {
    auto& tape = *encoder.tape;
    const Value fixed{&tape, encoder.data, nullptr, encoder.rows, encoder.cols};
    const Value products = matmul_transposed(of_history, fixed);
    auto identity = tape.output(encoder.rows, encoder.rows);
    identity.value.setIdentity();
    const Value own = matmul(fixed, products) - identity.var;
    auto square = tape.output(1, 1, encoder.active());
    square.value(0) = own.value().squaredNorm();
    tape.record(square.var, [own, products, encoder, seed = square.var.adjoint_data] {
      const Value scaled = 4 * *seed * own;
      autodiff::generic::add_product_by_transpose<T>(encoder.adjoint(), scaled.value(), products.value());
    });
    return square.var + 2 * sum_of_squares(matmul(encoder, columns(of_history, 0, velocity.cols())));
  }

  Table history;
  Table history_rate;
  Table velocity;
  Table memory_force;
  Table rate_products;  // of the rows that are left
  Table covariance;
  double weight;
};

template <typename T>
auto loss_in(const std::shared_ptr<const EncoderData>& data, const TrainableMemory& memory, double covariance_weight) {
  using Value = autodiff::generic::Var<T>;
  const auto tables = std::make_shared<std::vector<AnchorTables<T>>>();
  for (std::size_t anchor = 0; anchor < data->anchors(); ++anchor) tables->emplace_back(*data, anchor);
  return [=](const Value& parameters, std::span<const std::size_t> batch) {
    const auto [coupling, drift] = memory.blocks(parameters, take_rows(*parameters.tape, data->inputs, batch));
    const Value encoder = memory.encoder(parameters);
    auto products = parameters.tape->output(encoder.cols, encoder.cols);
    products.value.setZero();
    for (const std::size_t anchor : batch) products.value += (*tables)[anchor].rate_products;
    return sum(matmul(encoder, products.var) * encoder) +
           sum_over_rows(join_columns(coupling, drift), encoder,
                         [&](Index index, const Value& entries, const Value& weights) {
                           return (*tables)[batch[index]].loss(entries, weights, covariance_weight);
                         });
  };
}

}  // namespace

std::vector<std::size_t> encoder_taps(std::size_t longest, std::size_t count) {
  count = std::min(count, longest + 1);
  std::vector<std::size_t> taps(count);
  for (std::size_t j = 1; j < count; ++j) {
    const double share = static_cast<double>(j) / static_cast<double>(count - 1);
    taps[j] = j + std::lround(static_cast<double>(longest + 1 - count) * std::pow(share, 2));
  }
  return taps;
}

EncoderData::EncoderData(const Correlations& data, const Model& model)
    : variables(static_cast<Index>(data.variables)), inputs(encoded(model.space, data.centres)) {
  const Index m = variables;
  const Index width = std::ssize(data.taps) * m;
  const auto count = static_cast<Index>(data.anchors());
  for (const std::size_t tap : data.taps) lags.push_back(data.spacing * static_cast<double>(tap));
  const std::vector<double> weights = anchor_weights(data);
  importance = Eigen::Map<const Eigen::VectorXd>(weights.data(), count).cwiseSqrt();
  const Matrix factor = matrix_at(model.mass.mean_factor.data(), m, m);
  Matrix whiten = Matrix::Zero(width, width);
  for (Index e = 0; e < width; e += m) whiten.block(e, e, m, m) = inverse_of(factor) / std::sqrt(model.kT);

  rank = 2 * (width + m);
  Matrix series(count * rank, rank);
  history_factor.resize(count * width, width);
  parallel_for(count, [&](Index anchor) {
    const Matrix all = equation_series(whitened_correlations(data, anchor, factor, model.kT), data.taps, m);
    series.middleRows(anchor * rank, rank) = importance(anchor) * principal_factor(all.transpose() * all).transpose();
    const Matrix products = matrix_at(&data.history_sums[anchor * width * width], width, width) /
                            std::max(1.0, data.history_origins[anchor]);
    history_factor.middleRows(anchor * width, width) =
        principal_factor(whiten * products * whiten.transpose()).transpose();
  });
  series /= series.rightCols(m).norm() / std::sqrt(static_cast<double>(count));
  history = series.leftCols(width);
  history_rate = series.middleCols(width, width);
  velocity = series.middleCols(2 * width, m);
  memory_force = series.rightCols(m);
}

MemoryModel starting_encoder(const EncoderData& data, std::size_t size, double spacing, double slowest_rate) {
  const Index m = data.variables;
  const auto d = static_cast<Index>(size);
  if (d > data.history.cols() - m) {
    fail("the encoder's history has {} frames, too few for {} features; ask for fewer", data.lags.size(), d / m);
  }
  const Matrix features = starting_features(data, d);
  Matrix state(data.history.rows(), m + d);
  Matrix rates(data.history.rows(), m + d);
  state << data.velocity, data.history * features.transpose();
  rates << data.memory_force, data.history_rate * features.transpose();
  Matrix products = state.transpose() * state;
  products.diagonal().array() += 1e-9 * products.trace();
  const Matrix j = rates.transpose() * state * inverse_of(products);

  const Matrix coupling = (j.bottomLeftCorner(d, m).transpose() - j.topRightCorner(m, d)) / 2;
  const Matrix drift = j.bottomRightCorner(d, d);
  const double usual_rate = j.norm() / std::sqrt(static_cast<double>(m + d));
  const Matrix damping = principal_factor(-(drift + drift.transpose()) / 2);
  RowMajorMatrix square = ((drift - drift.transpose()) / 2).triangularView<Eigen::StrictlyUpper>();
  square += cholesky_factor(damping * damping.transpose() + 0.01 * usual_rate * Matrix::Identity(d, d), "the damping");

  MemoryModel memory{.size = size, .block = size, .time_unit = spacing, .slowest_rate = slowest_rate};
  for (Index e = 0; e < m * d; ++e) memory.offset.push_back(coupling(e / d, e % d));
  memory.offset.insert(memory.offset.end(), square.data(), square.data() + d * d);
  memory.scale.assign(m * d, usual_rate);
  for (Index e = 0; e < d * d; ++e) memory.scale.push_back(e / d >= e % d ? std::sqrt(usual_rate) : usual_rate);
  memory.encoder_weights.assign(features.data(), features.data() + features.size());
  memory.encoder_lags = data.lags;
  return memory;
}

nn::Objective encoder_loss(std::shared_ptr<const EncoderData> data, const TrainableMemory& memory,
                           double covariance_weight) {
  const std::shared_ptr<const EncoderData> held = std::move(data);
  return {held->anchors(), nn::FloatLoss{loss_in<double>(held, memory, covariance_weight),
                                         loss_in<float>(held, memory, covariance_weight)}};
}

}  // namespace sdgle
