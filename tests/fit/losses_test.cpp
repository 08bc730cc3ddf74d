#include <cmath>
#include <complex>
#include <memory>

#include <gtest/gtest.h>

#include "core/linear_algebra.hpp"
#include "fit/losses/carried_loss.hpp"
#include "fit/losses/encoder_loss.hpp"
#include "fit/losses/response_loss.hpp"
#include "models/free_energy.hpp"
#include "models/mass.hpp"
#include "tests/support/gradient_check.hpp"
#include "tests/support/random_model.hpp"

namespace sdgle {
namespace {

void check_loss_gradient(const nn::Objective& objective, const std::vector<double>& at) {
  const std::vector<std::size_t> batch = {objective.examples - 1, 0};
  testing::expect_gradient_matches([&](const autodiff::Var& p) { return objective.loss(p, batch); }, at, 3);
}

// The exact correlations of the model with q frozen and no force: the top left block of exp(At), in the time domain.
Correlations frozen_correlations(const Model& model, const std::vector<double>& centres) {
  const auto m = std::ssize(model.space);
  const auto d = static_cast<Eigen::Index>(model.memory.size);
  Correlations data{.variables = model.space.size(),
                    .lags = 800,
                    .spacing = 0.05,
                    .centres = centres,
                    .origins = std::vector<double>(centres.size() / m, 1e4),
                    .taps = {0, 1, 3, 7}};
  data.sums.resize(data.index(data.anchors(), 0, 0, 0));
  data.history_origins.assign(data.anchors(), 1);
  for (std::size_t anchor = 0; anchor < data.anchors(); ++anchor) {
    const std::span point(&centres[anchor * m], m);
    const Eigen::MatrixXd w = inverse_mass_at(model.dynamics(), point);
    const auto [h, gamma] = memory_at(model.dynamics(), point);
    Eigen::MatrixXd a(m + d, m + d);
    a << Eigen::MatrixXd::Zero(m, m), -h, h.transpose() * w, gamma;
    const Eigen::MatrixXd step = matrix_exponential(data.spacing * a);
    Eigen::MatrixXd with_velocity = model.kT * 1e4 * Eigen::MatrixXd::Identity(m + d, m);
    for (std::size_t lag = 0; lag < data.lags; ++lag, with_velocity = step * with_velocity) {
      const Eigen::MatrixXd velocity = w * with_velocity.topRows(m);
      for (Eigen::Index e = 0; e < m * m; ++e) {
        data.sums[data.index(anchor, Correlations::kMomentum, e / m, e % m) + lag] = with_velocity(e / m, e % m);
        data.sums[data.index(anchor, Correlations::kVelocity, e / m, e % m) + lag] = velocity(e / m, e % m);
      }
    }
    for (Eigen::Index e = 0; e < 16 * m * m; ++e) data.history_sums.push_back(e % (4 * m + 1) == 0 ? 2 : 0.5);
  }
  return data;
}

// The same memory with the lag spacing as its unit of time, as the loss takes it.
MemoryModel in_lags(MemoryModel memory, std::size_t m) {
  const double factor = 0.05 / std::exchange(memory.time_unit, 0.05);
  memory.slowest_rate *= factor;
  for (std::size_t e = 0; e < memory.offset.size(); ++e) {
    const std::size_t entry = e / memory.blocks();
    const double scale = entry < 2 * m || entry == 2 * m + 1 ? factor : std::sqrt(factor);
    memory.offset[e] *= scale;
    memory.scale[e] *= scale;
  }
  return memory;
}

TEST(Laplace, TransformsADampedCosine) {
  const LaplacePoints points(600, 100, 0.6);
  const Eigen::ArrayXd t = Eigen::ArrayXd::LinSpaced(600, 0, 599);
  const Eigen::VectorXd values = laplace_matrix(points.s, 600) * ((-0.03 * t).exp() * (0.6 * t).cos()).matrix();
  for (Eigen::Index f = 0; f < points.size(); ++f) {
    const std::complex<double> s(points.s(f, 0) + 0.03, points.s(f, 1));
    const std::complex<double> expected = s / (s * s + 0.36);
    EXPECT_LT(std::abs(std::complex(values[f], values[points.size() + f]) - expected), 2e-4 * (1 + std::abs(expected)));
  }
}

TEST(ResponseLoss, VanishesOnTheModelsOwnCorrelationsAndHasTheRightGradient) {
  for (const std::size_t m : {1, 2, 3}) {
    const Model model = testing::random_model(m, 4 * m, 2, 7);
    std::vector<double> centres(2 * m, 0.5);
    centres[0] = -2;
    const auto responses =
        std::make_shared<Responses>(frozen_correlations(model, centres), model, LaplacePoints(800, 40, 0.3));
    const Eigen::Index line = responses->points.on_line();
    const double size = responses->measured.topRows(line).norm();
    EXPECT_LT(response_errors(*responses, in_lags(model.memory, m)).topRows(line).norm(), 1e-6 * size);
    const MemoryModel other = in_lags(testing::random_model(m, 4 * m, 2, 8).memory, m);
    EXPECT_GT(response_errors(*responses, other).topRows(line).norm(), 0.1 * size);
    const TrainableMemory memory(other, m);
    check_loss_gradient(response_loss(responses, memory), memory.parameters());
  }
}

// With constant memory a Kalman filter of the history is an encoder of zero residual.
TEST(CarriedLoss, VanishesForAFreeParticleAndHasTheRightGradient) {
  for (const std::size_t m : {1, 2}) {
    Model model = testing::random_model(m, 4, 2, 7);
    model.memory.network = {};
    const Correlations data = frozen_correlations(model, std::vector(2 * m, 0.5));
    const auto responses = std::make_shared<Responses>(data, model, LaplacePoints(800, 40, 0.3));
    const auto history = std::make_shared<MomentumHistory>(
        data, model, *responses, HistoryParts(data, model, *responses, 100, 24), LaplacePoints(800, 15, 0.3));
    const MemoryModel own = with_encoder(in_lags(model.memory, m), *history);
    MemoryModel blind = own;
    std::ranges::fill(blind.encoder_weights, 0);
    EXPECT_LT(feature_errors(*history, own).norm(), 0.01 * feature_errors(*history, blind).norm());

    MemoryModel other = in_lags(testing::random_model(m, 4, 2, 8).memory, m);
    other.encoder_weights = own.encoder_weights;
    responses->feature_allowance = feature_errors(*history, blind);
    const TrainableMemory memory(other, m);
    check_loss_gradient(carried_loss(responses, history, memory, 0.1), memory.parameters());
  }
}

TEST(EncoderLoss, StartsFromWhiteFeaturesAndHasTheRightGradient) {
  const Model model = testing::random_model(2, 4, 2, 7);
  const auto data = std::make_shared<EncoderData>(frozen_correlations(model, {-2, 0.5, 1, 1}), model);
  MemoryModel start = starting_encoder(*data, 4, 0.05, 1e-3);
  const Eigen::MatrixXd factor = data->history_factor.topRows(8);
  const Eigen::MatrixXd features = factor * Eigen::Map<Eigen::MatrixXd>(start.encoder_weights.data(), 4, 8).transpose();
  EXPECT_TRUE((features.transpose() * features).isIdentity(1e-6));
  EXPECT_TRUE((features.transpose() * factor.leftCols(2)).isZero(1e-6));
  start.network = make_network(model.space, {4, std::ssize(start.offset)}, 1, 1, 1);
  for (double& weight : start.encoder_weights) weight += 0.1;
  const TrainableMemory memory(start, 2);
  check_loss_gradient(encoder_loss(data, memory, 0.7), memory.parameters());
}

TEST(HamiltonianLosses, HaveTheRightGradients) {
  const Model model = testing::random_model(2, 4, 2, 7);
  const Occupancy occupancy{{0, 1, 2, -1}, {0.3, 0.7}, {0.5, 0.5}, {1, 0.2, 0.2, 2, 3, -1, -1, 1}, {0.4, 0.6}};
  check_loss_gradient(density_loss(model.free_energy, model.space, occupancy), model.free_energy.weights);
  check_loss_gradient(mass_loss(model.mass, model.space, model.kT, occupancy), model.mass.network.weights);
  const std::vector<ForceSample> forces = {{{0, 1}, {2, -1}, {0.5, 0.3}}, {{2, -1}, {-1, 3}, {0.2, 0.6}}};
  check_loss_gradient(force_loss(model.free_energy, model.space, model.kT, forces), model.free_energy.weights);
}

}  // namespace
}  // namespace sdgle
