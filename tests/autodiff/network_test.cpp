#include <algorithm>
#include <cmath>
#include <numeric>

#include <gtest/gtest.h>
#include <omp.h>

#include "autodiff/operations.hpp"
#include "nn/batches.hpp"
#include "nn/mlp.hpp"
#include "nn/train.hpp"
#include "tests/support/gradient_check.hpp"

namespace sdgle::nn {
namespace {

using autodiff::Matrix;
using autodiff::Var;

// The example of docs/networks.md.
Objective sine_objective(const Mlp& mlp) {
  return {200, [mlp](const Var& weights, std::span<const std::size_t> batch) {
            autodiff::Output x = weights.tape->output(std::ssize(batch), 1);
            autodiff::Output y = weights.tape->output(std::ssize(batch), 1);
            for (std::size_t row = 0; row < batch.size(); ++row) {
              x.value(row) = static_cast<double>(batch[row]) / 100 - 1;
              y.value(row) = std::sin(3 * x.value(row));
            }
            return sum_of_squares(mlp(weights, x.var) - y.var);
          }};
}

TEST(Mlp, InputDerivativesMatchDifferences) {
  const Mlp mlp({2, 7, 5, 1});
  const std::vector<double> weights = mlp.initial_weights(1);
  autodiff::Tape tape;
  const auto pass = [&](double x, double y) {
    return mlp.pass(tape.borrow(weights.data(), std::ssize(weights), 1), tape.constant(Eigen::RowVector2d(x, y)));
  };
  const double along_x = (*pass(0.3 + 1e-6, -0.2).output().data - *pass(0.3 - 1e-6, -0.2).output().data) / 2e-6;
  const double along_y = (*pass(0.3, -0.2 + 1e-6).output().data - *pass(0.3, -0.2 - 1e-6).output().data) / 2e-6;
  const Var gradient = pass(0.3, -0.2).input_gradient();
  EXPECT_NEAR(gradient.data[0], along_x, 1e-8);
  EXPECT_NEAR(gradient.data[1], along_y, 1e-8);
  EXPECT_NEAR(*pass(0.3, -0.2).derivative_along(tape.constant(Eigen::RowVector2d(1, 2))).data, along_x + 2 * along_y,
              1e-8);
}

TEST(Mlp, GivesTheWeightGradientOfAnInputGradient) {
  const Mlp mlp({2, 7, 5, 1});
  const Matrix inputs = (Matrix(3, 2) << 0.1, 0.9, -0.5, 0.3, 0.7, -0.8).finished();
  testing::expect_gradient_matches(
      [&](const Var& weights) {
        return sum_of_squares(mlp.pass(weights, weights.tape->borrow(inputs)).input_gradient());
      },
      mlp.initial_weights(2));
}

TEST(Adam, FollowsThePublishedUpdate) {
  Adam adam;
  std::vector<double> x = {1};
  adam.update(x, std::vector{2.0}, 0.1);
  EXPECT_NEAR(x[0], 0.9, 1e-8);
  adam.update(x, std::vector{-1.0}, 0.1);
  EXPECT_NEAR(x[0], 0.9 - 0.1 * (0.08 / 0.19) / std::sqrt(0.004996 / 0.001999), 1e-8);
}

TEST(PolynomialDecay, RunsFromFirstToLast) {
  const PolynomialDecay rate{1, 0.2, 2};
  EXPECT_DOUBLE_EQ(rate.at(0, 100), 1);
  EXPECT_DOUBLE_EQ(rate.at(50, 100), 0.4);
  EXPECT_DOUBLE_EQ(rate.at(150, 100), 0.2);
}

TEST(Batches, AnEpochHoldsEachExampleOnceInANewOrder) {
  Batches batches(12, 4, 3);
  std::vector<std::size_t> epochs[2];
  for (std::size_t step = 0; step < 6; ++step) {
    for (const std::size_t example : batches.at(step)) epochs[step / 3].push_back(example);
  }
  EXPECT_NE(epochs[0], epochs[1]);
  std::vector<std::size_t> all(12);
  std::iota(all.begin(), all.end(), 0);
  for (const auto& epoch : epochs) EXPECT_TRUE(std::is_permutation(epoch.begin(), epoch.end(), all.begin(), all.end()));
}

TEST(Train, LearnsASine) {
  const Mlp mlp({1, 16, 16, 1});
  TrainState state{.parameters = mlp.initial_weights(1)};
  train(sine_objective(mlp), {.steps = 2000, .batch_size = 32, .rate = {1e-2, 1e-4}, .shards = 1}, state);
  const std::vector<double> errors = losses(sine_objective(mlp), state.parameters);
  EXPECT_LT(std::sqrt(std::accumulate(errors.begin(), errors.end(), 0.0) / 200), 0.01);
}

TEST(Train, GivesTheSameResultAfterAnInterruptionAndOnOtherThreads) {
  const Mlp mlp({1, 8, 1});
  const TrainOptions options{.steps = 40, .batch_size = 32, .shards = 3};
  TrainState whole{.parameters = mlp.initial_weights(1)};
  TrainState interrupted = whole;
  const int threads = omp_get_max_threads();
  omp_set_num_threads(1);
  train(sine_objective(mlp), options, whole);
  omp_set_num_threads(2);
  const auto stop = [&](double) {
    if (interrupted.adam.steps == 17) throw std::runtime_error("stop");
  };
  EXPECT_THROW(train(sine_objective(mlp), options, interrupted, stop), std::runtime_error);
  train(sine_objective(mlp), options, interrupted);
  omp_set_num_threads(threads);
  EXPECT_EQ(interrupted.parameters, whole.parameters);
}

// One step of Adam leaves a tenth of the gradient in its mean. The sizes leave every kind of last tile.
TEST(Train, GivesTheSameGradientInFloat) {
  const Mlp mlp({3, 23, 13, 1});
  for (const autodiff::Index rows : {3, 7, 21, 29, 50}) {
    const Matrix inputs = Eigen::ArrayXd::LinSpaced(3 * rows, 0, 40).sin().reshaped(rows, 3);
    const auto loss = [&](const auto& weights, std::span<const std::size_t>) {
      return sum_of_squares(exp(mlp.pass(weights, weights.tape->borrow(inputs)).input_gradient()));
    };
    const auto gradient_by = [&](const Loss& function) {
      TrainState state{.parameters = mlp.initial_weights(1)};
      train({1, function}, {.steps = 1}, state);
      return Eigen::VectorXd(Eigen::VectorXd::Map(state.adam.mean.data(), std::ssize(state.adam.mean)));
    };
    const Eigen::VectorXd exact = gradient_by(loss);
    const double error = (gradient_by(FloatLoss::of(loss)) - exact).norm() / exact.norm();
    EXPECT_GT(error, 0);
    EXPECT_LT(error, 1e-5) << rows;
  }
}

TEST(Train, StopsAtADivergingLoss) {
  TrainState state{.parameters = {1}};
  const Objective unbounded{1, [](const Var& x, std::span<const std::size_t>) { return -1 * exp(exp(x)); }};
  EXPECT_THROW(train(unbounded, {.rate = {1, 1}}, state), Diverged);
  EXPECT_TRUE(std::isfinite(state.parameters[0]));
}

}  // namespace
}  // namespace sdgle::nn
